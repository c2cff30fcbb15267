-- Operations on masks, which are structs of BIGINT words. As written they are for one word, w0. For more, the engine
-- repeats each line that ends in "and so on", once for each word. They read no table.
-- $floor_weight is the weight, under the plan's floor, of the members that a and b share: plainly, shared(a, b).
CREATE TEMP MACRO mask_and(a, b) AS {
    w0: (a).w0 & (b).w0 /* , and so on */
};
CREATE TEMP MACRO mask_without(a, b) AS {
    w0: (a).w0 & ~(b).w0 /* , and so on */
};
-- The members of `allowed` that are in a or in b.
CREATE TEMP MACRO mask_or_within(a, b, allowed) AS {
    w0: ((a).w0 | (b).w0) & (allowed).w0 /* , and so on */
};
CREATE TEMP MACRO is_subset(a, b) AS 0 = (
    ((a).w0 & ~(b).w0) /* | and so on */
);
CREATE TEMP MACRO has_bit(a, place) AS 1 = 1 & (CASE place >> 6
    WHEN 0 THEN (a).w0 /* and so on */
END >> (place & 63));
CREATE TEMP MACRO shared(a, b) AS (
    bit_count((a).w0 & (b).w0)::INTEGER /* + and so on */
);
CREATE TEMP MACRO floor_weight(a, b) AS $floor_weight;
-- Two aggregates: the AND of the masks a of the rows that meet a condition, and the OR of each row's a AND b.
CREATE TEMP MACRO and_of_rows(a, condition) AS {
    w0: bit_and(CASE WHEN condition THEN (a).w0 END) /* , and so on */
};
CREATE TEMP MACRO or_of_rows(a, b) AS {
    w0: bit_or((a).w0 & (b).w0) /* , and so on */
};
