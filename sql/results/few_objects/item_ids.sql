-- A long closed itemset is not stored at all: it is f of the extent.
coalesce(item_ids, list_filter(range($attributes), lambda a: $covers_extent)::INTEGER[])
