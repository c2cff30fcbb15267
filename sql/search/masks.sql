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
-- If the condition holds, a without the members of b, though not without those of `spared`. Otherwise a.
CREATE TEMP MACRO mask_less_if(a, condition, b, spared) AS {
    w0: (a).w0 & ~((b).w0 & ~(spared).w0 & -(condition)::BIGINT) /* , and so on */
};
CREATE TEMP MACRO is_subset(a, b) AS 0 = (
    ((a).w0 & ~(b).w0) /* | and so on */
);
CREATE TEMP MACRO meets(a, b) AS 0 <> (
    ((a).w0 & (b).w0) /* | and so on */
);
-- Counts are floats, which are exact at this size. Integers take twice as long, since each step checks for overflow.
CREATE TEMP MACRO shared(a, b) AS (
    bit_count((a).w0 & (b).w0)::FLOAT /* + and so on */
);
CREATE TEMP MACRO floor_weight(a, b) AS $floor_weight;
-- Aggregates: the AND of the rows' masks a, and the OR and the XOR of each row's a AND b.
CREATE TEMP MACRO and_of_rows(a) AS {
    w0: bit_and((a).w0) /* , and so on */
};
CREATE TEMP MACRO and_of_rows_if(a, condition) AS {
    w0: bit_and(CASE WHEN condition THEN (a).w0 END) /* , and so on */
};
CREATE TEMP MACRO or_of_rows(a, b) AS {
    w0: bit_or((a).w0 & (b).w0) /* , and so on */
};
CREATE TEMP MACRO xor_of_rows(a, b) AS {
    w0: bit_xor((a).w0 & (b).w0) /* , and so on */
};
