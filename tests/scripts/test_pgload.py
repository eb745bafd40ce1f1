"""flowid-pgload on a real PostgreSQL: reloads, schemas, roles, and the tables of earlier releases."""
import gzip
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from encapsulations import A, B, ID4, ID6, V4, V6
from frames import RAW, TCP, community_id, pcap, udp
from running import run

# As the first release made it.
VERSION_1 = """CREATE TABLE "old.flows" (
    capture text NOT NULL, stream bigint NOT NULL, proto smallint NOT NULL,
    client inet NOT NULL, client_port integer, server inet NOT NULL, server_port integer,
    client_packets bigint NOT NULL, client_bytes bigint NOT NULL,
    server_packets bigint NOT NULL, server_bytes bigint NOT NULL,
    first_seen timestamptz NOT NULL, last_seen timestamptz NOT NULL,
    community_id text NOT NULL, flow_hash BIGINT, flow_hash_side text, flow_hash_bidir BIGINT,
    UNIQUE (capture, community_id, first_seen));
INSERT INTO "old.flows" VALUES ('/old', 0, 6, '::1', 1, '::2', 2, 1, 1, 0, 0, now(), now(), 'kept', 1, 'left', 1)"""


def query(postgres, sql):
    return run("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-c", sql, env=postgres).text.split()


def test_loading_again_replaces_a_captures_rows_and_keeps_the_users_columns(postgres, save):
    def load(packets, *options):
        run("flowid-pgload", "--table", "again", *options, save(pcap(packets, RAW)), env=postgres)
    load([V4, V6])
    query(postgres, "ALTER TABLE again ADD note text; UPDATE again SET note = 'mine'")
    load([V4])
    assert query(postgres, "SELECT community_id, note FROM again") == [f"{ID4}|mine"]
    load([V4], "--seed", 7)
    assert query(postgres, "SELECT community_id FROM again") == [community_id(TCP, A, B, 1000, 2000, 7)]


def test_captures_from_standard_input_add_up(postgres):
    for packet in V4, V6:
        run("flowid-pgload", "--table", "piped", "-", input=pcap([packet], RAW), env=postgres)
    assert set(query(postgres, "SELECT community_id FROM piped")) == {ID4, ID6}


def test_a_dot_names_a_schema_unless_a_table_has_it(postgres, save):
    query(postgres, VERSION_1)
    for table in "case7.flows", "old.flows":
        run("flowid-pgload", "--table", table, save(pcap([V4], RAW)), env=postgres)
    assert query(postgres, "SELECT community_id FROM case7.flows") == [ID4]
    assert query(postgres, 'SELECT community_id FROM "old.flows" ORDER BY first_seen') == [ID4, "kept"]


def test_loads_side_by_side(postgres, save):
    captures = [save(pcap([udp(A, B, number, port) for port in range(3000)], RAW), str(number)) for number in range(4)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda capture: run("flowid-pgload", "--table", "busy.flows", capture, env=postgres),
                      captures * 2))
    assert query(postgres, "SELECT count(*) FROM busy.flows") == ["12000"]


def test_a_role_that_may_only_insert(postgres, save):
    run("flowid-pgload", "--table", "shared", save(pcap([V4], RAW), "a"), env=postgres)
    query(postgres, "CREATE ROLE loader LOGIN; GRANT INSERT ON shared TO loader")
    run("flowid-pgload", "--table", "shared", save(pcap([V6], RAW), "b"), env={**postgres, "PGUSER": "loader"})
    assert query(postgres, "SELECT count(*) FROM shared") == ["2"]


def test_standard_input_never_lowers_a_row(postgres):
    for count in 2, 3, 1:
        run("flowid-pgload", "--table", "rising", "-", input=pcap([V4] * count, RAW), env=postgres)
    assert query(postgres, "SELECT client_packets FROM rising") == ["3"]


def test_names_that_are_not_utf8_keep_their_own_rows(postgres, save):
    captures = [save(pcap([V4], RAW), os.fsdecode(name)) for name in (b"\xfe", b"\xff", b"\\xff")]
    run("flowid-pgload", "--table", "latin", *captures, env=postgres)
    assert query(postgres, "SELECT count(DISTINCT capture) FROM latin") == ["3"]


@pytest.mark.parametrize("options", [[], ["-Y", "ip"]], ids=["alone", "through tshark"])
def test_a_folder_that_is_being_written(options, postgres, save):
    folder = save(pcap([V4], RAW), "live/1.pcap").parent
    save(gzip.compress(pcap([V4], RAW)), "live/1.pcap.gz")
    run("flowid", "index", folder)
    newest = save(pcap([V4, V6], RAW, [5, 6])[:-3], "live/2.pcap")
    with newest.open("ab"):
        for number, inputs in enumerate([[folder], folder.glob("[!.]*")]):
            table = f"live_{len(options)}_{number}"
            assert "being written" in run("flowid-pgload", "--table", table, *options, *inputs, env=postgres).errors
            assert query(postgres, f"SELECT sum(client_packets) FROM {table}") == ["2"]
