-- The text that a key is the MD5 of: the list $names in byte order, each as <length in bytes>:<name>.
coalesce(list_aggregate(
    list_transform(list_sort($names, 'ASC'), lambda n: strlen(n) || ':' || n), 'string_agg', ''
), '')
