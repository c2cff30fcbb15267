-- The text that a key is the MD5 of: the list $names in byte order, each as <length in bytes>:<name>.
coalesce(list_aggregate(
    list_transform(
        list_sort(list_transform($names, lambda n: encode(n)), 'ASC'), lambda b: octet_length(b) || ':' || decode(b)
    ), 'string_agg', ''
), '')
