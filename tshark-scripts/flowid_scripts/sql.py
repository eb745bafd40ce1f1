"""What flowid-pgload says to psql. Names reach the SQL only as psql variables, which psql quotes."""
import os

from .command import Failure

INDEXED = ["community_id", "flow_hash", "flow_hash_bidir"]
LONGEST_NAME = 63
LONGEST_TABLE_NAME = LONGEST_NAME - len("_flow_hash_bidir")
KEY = "capture, community_id, first_seen"
OTHER_COLUMNS = ("stream proto client client_port server server_port client_packets client_bytes server_packets "
                 "server_bytes last_seen flow_hash flow_hash_side flow_hash_bidir").split()

BEFORE_ROWS = """
BEGIN ISOLATION LEVEL READ COMMITTED;
SET LOCAL client_min_messages = warning;
CREATE TEMPORARY TABLE "flowid incoming" (
    stream bigint, proto smallint, src inet, sport integer, dst inet, dport integer,
    client_packets bigint, client_bytes bigint, server_packets bigint, server_bytes bigint,
    first double precision, last double precision,
    community_id text, hash bigint, hash_side text, hash_bidir bigint) ON COMMIT DROP;
COPY "flowid incoming" FROM STDIN (FORMAT csv, HEADER);
"""

# Loads read their captures side by side, and take turns from here. A table whose own name has the dot is still
# found, since the first release made such.
FIND_TABLE = r"""
SELECT pg_advisory_xact_lock(hashtext('flowid ' || :'table')) AS turn \gset
SELECT coalesce(nspname, nullif(:'schema', ''), current_schema()) AS schema, coalesce(relname, :'table') AS table
FROM (SELECT to_regclass(quote_ident(:'whole_name')) AS found) AS search
    LEFT JOIN pg_class ON pg_class.oid = found LEFT JOIN pg_namespace ON pg_namespace.oid = relnamespace \gset
SELECT format('%I.%I', :'schema', :'table') AS target, to_regnamespace(quote_ident(:'schema')) IS NULL AS lacks_schema
\gset
\if :lacks_schema
CREATE SCHEMA :"schema";
\endif
SELECT to_regclass(:'target') IS NULL AS lacks_table \gset
\if :lacks_table
CREATE TABLE :"schema".:"table" (
    capture text NOT NULL, stream bigint NOT NULL, proto smallint NOT NULL,
    client inet NOT NULL, client_port integer, server inet NOT NULL, server_port integer,
    client_packets bigint NOT NULL, client_bytes bigint NOT NULL,
    server_packets bigint NOT NULL, server_bytes bigint NOT NULL,
    first_seen timestamptz NOT NULL, last_seen timestamptz NOT NULL,
    community_id text NOT NULL, flow_hash BIGINT, flow_hash_side text, flow_hash_bidir BIGINT,
    UNIQUE (capture, community_id, first_seen));
\endif
SELECT has_table_privilege(oid, 'SELECT') AS may_read, pg_has_role(relowner, 'USAGE') AS is_owner
FROM pg_class WHERE oid = to_regclass(:'target') \gset
"""

# Each statement runs only if it has work, so that a role needs only the rights that its load takes. Rows that stay
# are updated in place, which keeps any columns of the user's own. Standard input is another capture each time.
STALE = r"""FROM :"schema".:"table" AS old WHERE capture = :'capture' AND capture <> '-' AND NOT EXISTS (
    SELECT FROM "flowid incoming" WHERE community_id = old.community_id AND to_timestamp(first) = old.first_seen)"""
REPLACE_ROWS = rf"""
\set has_rows false
\set has_stale false
\if :may_read
ANALYZE "flowid incoming";
SELECT EXISTS (SELECT FROM :"schema".:"table" WHERE capture = :'capture') AS has_rows,
    (SELECT count(*) {STALE}) > 0 AS has_stale \gset
\endif
\if :has_stale
DELETE {STALE};
\endif
INSERT INTO :"schema".:"table" AS old ({KEY}, {", ".join(OTHER_COLUMNS)})
SELECT :'capture', community_id, to_timestamp(first), stream, proto, src, sport, dst, dport,
    client_packets, client_bytes, server_packets, server_bytes, to_timestamp(last), hash, hash_side, hash_bidir
FROM "flowid incoming"
\if :has_rows
ON CONFLICT ({KEY}) DO UPDATE SET {", ".join(f"{column} = excluded.{column}" for column in OTHER_COLUMNS)}
WHERE old.capture <> '-' OR (excluded.client_packets >= old.client_packets AND excluded.last_seen >= old.last_seen
    AND excluded.server_packets >= old.server_packets AND excluded.client_bytes >= old.client_bytes
    AND excluded.server_bytes >= old.server_bytes)
\endif
;
"""

ADD_INDEXES = "\\if :is_owner\n" + "".join(rf"""SELECT :'table' || '_{column}' AS index \gset
CREATE INDEX IF NOT EXISTS :"index" ON :"schema".:"table" ({column});
""" for column in INDEXED) + "\\endif\n"

AFTER_ROWS = "\\.\n" + FIND_TABLE + REPLACE_ROWS + ADD_INDEXES + 'SELECT count(*) FROM "flowid incoming";\nCOMMIT;\n'


def split_name(name: str) -> tuple[str, str]:
    schema, _, table = name.partition(".")
    return (schema, table) if schema and table else ("", name)


def check_name(name: str) -> None:
    schema, table = split_name(name)
    if not 0 < len(os.fsencode(table)) <= LONGEST_TABLE_NAME:
        raise Failure(f"a table's name has 1 to {LONGEST_TABLE_NAME} bytes, to leave room for its indexes'")
    if len(os.fsencode(schema)) > LONGEST_NAME:
        raise Failure(f"a schema's name has up to {LONGEST_NAME} bytes")


def capture_key(path: str) -> str:
    """A path that is not UTF-8 is quoted as in bash. No other key starts with $, so two paths never share one."""
    raw = os.fsencode(path)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return "$'%s'" % raw.replace(b"\\", b"\\\\").replace(b"'", b"\\'").decode(errors="backslashreplace")


def variables(name: str, capture: str) -> dict[str, str]:
    schema, table = split_name(name)
    return {"ON_ERROR_STOP": "1", "whole_name": name, "schema": schema, "table": table,
            "capture": capture_key(capture)}
