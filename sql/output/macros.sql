-- How values are worded in text output. A control character becomes a \u escape, as in JSON.
CREATE MACRO inert(t) AS CASE WHEN regexp_matches(t, '[\x00-\x1f\x7f-\x9f]') THEN array_to_string(list_transform(
    string_split(t, ''), lambda c: CASE
        WHEN regexp_matches(c, '[\x00-\x1f\x7f-\x9f]') THEN printf('\u%04x', unicode(c)) ELSE c
    END
), '') ELSE t END;
CREATE MACRO table_cell(t) AS inert(t);
-- A spreadsheet takes a cell that starts with one of = + - @ for a formula, unless an apostrophe leads.
CREATE MACRO csv_text(t) AS CASE WHEN regexp_matches(t, '^(\s*[=+@-]|[\t\r''])') THEN '''' || t ELSE t END;
CREATE MACRO csv_cell(t) AS CASE
    WHEN t = '' OR regexp_matches(t, '[",;\t\r\n]') THEN '"' || replace(csv_text(t), '"', '""') || '"'
    ELSE csv_text(t)
END;
-- JSON has no infinity, so it is spelt as text, which Python's float() and SQL casts read back.
CREATE MACRO json_number(x) AS CASE
    WHEN isfinite(x) THEN to_json(x) WHEN isinf(x) THEN to_json(if(x > 0, 'Infinity', '-Infinity'))
END;
CREATE MACRO fimi_items(names) AS array_to_string(list_transform(names::VARCHAR[], lambda n: CASE
    WHEN regexp_matches(n, '^$$|[\s"()\x00-\x1f\x7f-\x9f]') THEN inert(to_json(n)::VARCHAR) ELSE n
END || ' '), '');
