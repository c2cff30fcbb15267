-- One row: the item is among the best $top for the object. Written for sqlglot to translate, like scoring/matches.sql.
-- The patterns of $matches are the bodies, and each item of a head by itself. Offers are numbered best first.
WITH duckmine_matches AS (
    $matches
), duckmine_offers AS (
    SELECT place, body_id, item_id, rule_id, support, body_support FROM $offers
), duckmine_best AS (
    SELECT matches.object, offers.item_id, MIN(offers.place) AS place
    FROM duckmine_matches AS matches JOIN duckmine_offers AS offers ON offers.body_id = matches.pattern_id
    GROUP BY matches.object, offers.item_id
), duckmine_ranked AS (
    SELECT best.object, best.place, ROW_NUMBER() OVER (PARTITION BY best.object ORDER BY best.place ASC) AS standing
    FROM duckmine_best AS best
    LEFT JOIN duckmine_matches AS owned ON owned.object = best.object AND owned.pattern_id = best.item_id
    WHERE owned.pattern_id IS NULL
)
SELECT
    ranked.object,
    heads.item,
    ranked.standing AS "rank",
    CAST(offers.support AS DOUBLE) / CAST(offers.body_support AS DOUBLE) AS score,
    offers.rule_id
FROM duckmine_ranked AS ranked
JOIN duckmine_offers AS offers ON offers.place = ranked.place
JOIN $heads ON heads.item_id = offers.item_id
WHERE ranked.standing <= $top
