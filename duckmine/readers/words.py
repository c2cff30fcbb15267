"""What the name of a column suggests that it holds."""

from __future__ import annotations

import re

_ID_WORDS = (
    "id|tid|uid|object|name|sample|patient|subject|barcode|transaction|txn|basket|cart|order|invoice|receipt|bill|"
    "session|customer|member|user|index|unnamed: 0"
)
_ID = re.compile(rf"(?i:#?(?:{_ID_WORDS})s?(?:[ _.-]?(?:id|no|nr|number|key|name))?|.*[ _.-]id)|.*[a-z]I[dD]|")
_ITEM = re.compile(r"item|product|article|sku|attribute", re.IGNORECASE)
_LIST = re.compile(r"items|products|articles|skus|attributes|genes|tags|genres|basket|itemset|.*list", re.IGNORECASE)
_GENE = re.compile(r"gene|probe|entrez|ensembl|feature|transcript|id_ref", re.IGNORECASE)


def is_id_name(name: str) -> bool:
    """Such as `sample`, `order_id` or `userId`; or no name at all, as above a frame's index."""
    return bool(_ID.fullmatch(name))


def is_item_name(name: str) -> bool:
    return bool(_ITEM.search(name))


def is_list_name(name: str) -> bool:
    return bool(_LIST.fullmatch(name))


def is_gene_name(name: str) -> bool:
    return bool(_GENE.match(name))
