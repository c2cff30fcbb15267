"""What the name of a column suggests that it holds."""

from __future__ import annotations

import re
from enum import Flag, auto


class Called(Flag):
    """`ITEM` and `GENE` mention one, and the `ONLY_` forms nothing else. `ANNOTATION` describes a gene or other row."""

    NOTHING = 0
    ID = auto()
    ITEM = auto()
    ONLY_ITEM = auto()
    LIST = auto()
    GENE = auto()
    ONLY_GENE = auto()
    ANNOTATION = auto()


TOTALS = (
    r"(?:(?:grand|sub|row|col|column)[ _.-]?)?(?:totals?|sums?)(?:[ _.-](?:reads|counts))?:?|mean|average|gesamt|summe"
)
# The lines that HTSeq, STAR, featureCounts, HUMAnN and Cluster add to those of genes.
COUNTERS = r"__[a-z_]+|N_(?:unmapped|multimapping|noFeature|ambiguous)|no_feature|Unassigned_\w+|unmapped|eweight"

# In these patterns, a tilde stands for what may join two words.
_ID_WORDS = (
    "id|tid|uid|object|name|sample|patient|subject|barcode|transaction|txn|basket|cart|order|invoice|receipt|bill|"
    "session|customer|member|user|index|unnamed: 0"
)
_OF_GENES = "gene|transcript|tx|exon|exonic|feature|coding|cds|chrom|chr|seq|protein|eff|effective|probe|peak"
_ANNOTATIONS = (
    rf"(?:(?:{_OF_GENES})~)?(?:length|len|width|size|start|end|stop|strand|pos|position|gc|name|symbol|description)"
    r"(?:~(?:position|pos|bp|kb|content))?|chr|chrom|chromosome|seqnames?|locus|.*entrez.*|"
    r".*[ _.-]id|(?:gene|tax|otu)?id|gweight|basemean|aveexpr|"
    r"log2?~(?:fc|fold~change|cpm)|lfcse|(?:adj~)?[pq]~val(?:ue)?|padj|fdr|"
    rf"{TOTALS}|median|avg|sd|stdev|variance|confidence|(?:row~)?(?:m/?z|rt|retention~time)|mass"
)
_PATTERNS = {
    called: re.compile(pattern.replace("~", "[ _.-]?"), re.DOTALL)
    for called, pattern in {
        Called.ID: rf"(?i:(?:# ?)?(?:{_ID_WORDS})s?(?:~(?:id|no|nr|number|key|name))?|.*[ _.-]id)|.*[a-z]I[dD]|",
        Called.ITEM: r"(?i).*(?:item|product|article|sku|attribute).*",
        Called.ONLY_ITEM: r"(?i)(?:item|product|article|sku|attribute)(?:s|\(s\))?~(?:names?|ids?|#)?",
        Called.LIST: r"(?i)(?:items|products|articles|skus)(?:~(?:bought|purchased|ordered))?|.*list|"
        r"attributes|genes|tags|genres|basket|itemset",
        Called.GENE: r"(?i)(?:gene|probe|entrez|ensembl|feature|transcript|id_ref|hugo).*",
        Called.ONLY_GENE: r"(?i)(?:gene|probe|feature|transcript)(?:~(?:id|name|symbol))?",
        Called.ANNOTATION: rf"(?i)(?:{_ANNOTATIONS})(?: ?(?:%|\(.*\)|\[.*\]))?",
    }.items()
}


def called(name: str) -> Called:
    """An id is called `sample`, `order_id` or `userId`, say; or nothing at all, as above a frame's index."""
    return Called(sum(meaning.value for meaning, pattern in _PATTERNS.items() if pattern.fullmatch(name)))


def is_id_name(name: str) -> bool:
    return bool(_PATTERNS[Called.ID].fullmatch(name))
