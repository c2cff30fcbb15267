-- How values are worded in text output. A control character becomes a \u escape, as in JSON; so does a
-- character that reverses the direction of the line. $control matches those, but for tab and line feed.
CREATE OR REPLACE TEMP MACRO __escaped(t, unsafe) AS CASE WHEN regexp_matches(t, unsafe) THEN array_to_string(
    list_transform(
        regexp_extract_all(t, '(?s).'),
        lambda c: CASE WHEN regexp_matches(c, unsafe) THEN printf('\u%04x', unicode(c)) ELSE c END
    ), ''
) ELSE t END;
CREATE OR REPLACE TEMP MACRO __inert(t) AS __escaped(t, '[\t\n$control]');
CREATE OR REPLACE TEMP MACRO __json(x) AS __inert(to_json(x)::VARCHAR);
-- An apostrophe keeps a spreadsheet from running a cell as a formula.
CREATE OR REPLACE TEMP MACRO __csv_text(t) AS CASE WHEN regexp_matches(t, $formula) THEN '''' || t ELSE t END;
CREATE OR REPLACE TEMP MACRO __csv_quoted(t) AS
    CASE WHEN t = '' OR regexp_matches(t, '[",;\t\n]') THEN '"' || replace(t, '"', '""') || '"' ELSE t END;
-- A macro is expanded once for each mention of its argument, and a lambda's argument is worked out once.
CREATE OR REPLACE TEMP MACRO __csv(t) AS CASE
    WHEN regexp_matches(t, '^$$|^[\s=+@''-]|[",;\t\n$control]')
    THEN list_transform([__escaped(t, '[$control]')], lambda safe: __csv_quoted(__csv_text(safe)))[1]
    ELSE t
END;
-- Tabs and line feeds are escaped, so only a cell that starts with a quote needs quoting.
CREATE OR REPLACE TEMP MACRO __tsv(t) AS CASE
    WHEN regexp_matches(t, '^[\s"=+@''-]|[\t\n$control]')
    THEN list_transform([__inert(t)], lambda safe: if(ascii(safe) = 34, __csv_quoted(safe), __csv_text(safe)))[1]
    ELSE t
END;
-- DuckDB writes a half as .5 when the type has no digit before the point.
CREATE OR REPLACE TEMP MACRO __decimal(x) AS regexp_replace(x::VARCHAR, '^(-?)\.', '\10.');
-- JSON has no infinity or NaN, so they are spelt as text, which Python's float() and SQL casts read back.
CREATE OR REPLACE TEMP MACRO __json_float(x) AS CASE
    WHEN isfinite(x) THEN x::VARCHAR WHEN isnan(x) THEN '"NaN"' WHEN x > 0 THEN '"Infinity"' WHEN x < 0 THEN '"-Infinity"'
END;
CREATE OR REPLACE TEMP MACRO __fimi_name(n) AS
    CASE WHEN regexp_matches(n, '^$$|^==>$$|[\s\pZ"()$control]') THEN __json(n) ELSE n END || ' ';
