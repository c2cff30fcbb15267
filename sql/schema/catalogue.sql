-- The catalogue. $home is "<database>._duckmine." for a store, or a prefix of temporary tables.
-- A dataset whose name is NULL was dropped or replaced, and lives on until its last result goes.
CREATE $temp TABLE IF NOT EXISTS ${home}format AS SELECT $version::INTEGER AS version;
CREATE $temp TABLE IF NOT EXISTS ${home}datasets (
    id VARCHAR NOT NULL,
    name VARCHAR,
    objects BIGINT NOT NULL,
    attributes BIGINT NOT NULL,
    pairs BIGINT NOT NULL,
    details VARCHAR NOT NULL,
    created_at TIMESTAMP NOT NULL
);
CREATE $temp TABLE IF NOT EXISTS ${home}results (
    id VARCHAR NOT NULL,
    name VARCHAR,
    dataset_id VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    row_count BIGINT NOT NULL,
    complete BOOLEAN NOT NULL,
    details VARCHAR NOT NULL,
    created_at TIMESTAMP NOT NULL
);
-- The views and macros that duckmine made outside its own schema, and so may drop.
CREATE $temp TABLE IF NOT EXISTS ${home}published (
    owner_id VARCHAR NOT NULL,
    schema_name VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    type VARCHAR NOT NULL
);
