/* The buckets dissector's fields and expert items. */
#include "buckets/buckets.h"

int proto_buckets = -1;
struct buckets_fields hf;
struct buckets_subtrees ett;
struct buckets_experts ei;

#define INTEGER(field, filter, name, type) FIELD(hf.integers[field], filter, name, type, BASE_DEC, NULL, NULL)

static const value_string dialect_names[] = {
    {FLOWID_DIALECT_TIMESLOT, "timeslot"}, {FLOWID_DIALECT_BASIC, "basic"}, {0, NULL}};
static const true_false_string sender_names = {"Server", "Client"};

static hf_register_info fields[] = {
    FIELD(hf.opcode, "buckets.opcode", "Opcode", FT_CHAR, BASE_HEX, NULL, NULL),
    FIELD(hf.from_server, "buckets.from_server", "Sender", FT_BOOLEAN, BASE_NONE, TFS(&sender_names), NULL),
    FIELD(hf.dialect, "buckets.dialect", "Dialect", FT_UINT8, BASE_DEC, VALS(dialect_names), NULL),
    INTEGER(FLOWID_FIELD_SEED, "buckets.seed", "Seed", FT_UINT64),
    INTEGER(FLOWID_FIELD_TIMESTAMP, "buckets.timestamp", "Timestamp", FT_UINT64),
    INTEGER(FLOWID_FIELD_BUCKET_COUNT, "buckets.bucket_count", "Buckets", FT_UINT32),
    INTEGER(FLOWID_FIELD_HASH_COUNT, "buckets.hash_count", "Hash functions", FT_UINT32),
    INTEGER(FLOWID_FIELD_CRITERIA_COUNT, "buckets.criteria_count", "Criteria", FT_UINT32),
    INTEGER(FLOWID_FIELD_HISTORY_SIZE, "buckets.history_size", "Generations of history", FT_UINT32),
    INTEGER(FLOWID_FIELD_CONFIG_VERSION, "buckets.config_version", "Configuration version", FT_UINT32),
    INTEGER(FLOWID_FIELD_MAX_KEY_COUNT, "buckets.max_key_count", "Most keys", FT_UINT32),
    INTEGER(FLOWID_FIELD_MAX_TIMESLOTS, "buckets.max_timeslots", "Most timeslots", FT_UINT32),
    INTEGER(FLOWID_FIELD_TIME_GRANULARITY, "buckets.time_granularity", "Timeslot length (ms)", FT_UINT32),
    INTEGER(FLOWID_FIELD_TIMESLOTS, "buckets.timeslots", "Timeslots", FT_UINT32),
    INTEGER(FLOWID_FIELD_REQ_ID, "buckets.req_id", "Request ID", FT_UINT32),
    INTEGER(FLOWID_FIELD_CRITERION_INDEX, "buckets.criterion_index", "Criterion index", FT_UINT32),
    FIELD(hf.time, "buckets.time", "Date", FT_ABSOLUTE_TIME, ABSOLUTE_TIME_UTC, NULL, NULL),
    FIELD(hf.data, "buckets.data", "Unread bytes", FT_BYTES, BASE_NONE, NULL, NULL),
    FIELD(hf.criterion, "buckets.criterion", "Criterion", FT_CHAR, BASE_HEX, NULL, NULL),
    FIELD(hf.overflow, "buckets.overflow", "Overflow", FT_UINT32, BASE_DEC, NULL, NULL),
    FIELD(hf.packets, "buckets.packets", "Packets", FT_UINT64, BASE_DEC, NULL, "Counted under one criterion"),
    FIELD(hf.timeslot, "buckets.timeslot", "Timeslot", FT_UINT32, BASE_DEC, NULL, NULL),
    FIELD(hf.hash, "buckets.hash", "Hash function", FT_UINT32, BASE_DEC, NULL, NULL),
    FIELD(hf.count, "buckets.count", "Count", FT_UINT32, BASE_DEC, NULL, NULL),
    FIELD(hf.score, "buckets.score", "Score", FT_DOUBLE, BASE_NONE, NULL,
          "Of a bucket, from this client's counts in this generation and the four before"),
    FIELD(hf.anomalous, "buckets.anomalous", "Stands out", FT_UINT32, BASE_DEC, NULL,
          "A bucket whose score is above the threshold"),
    FIELD(hf.index, "buckets.index", "Bucket", FT_UINT32, BASE_DEC, NULL, NULL),
    FIELD(hf.key, "buckets.key", "Key", FT_STRING, BASE_NONE, NULL, NULL),
    FIELD(hf.key_ipv4, "buckets.key.ipv4", "Address", FT_IPv4, BASE_NONE, NULL, NULL),
    FIELD(hf.key_ipv6, "buckets.key.ipv6", "Address", FT_IPv6, BASE_NONE, NULL, NULL),
    FIELD(hf.key_port, "buckets.key.port", "Port", FT_UINT16, BASE_DEC, NULL, NULL),
    FIELD(hf.key_bucket, "buckets.key.bucket", "Bucket", FT_UINT32, BASE_DEC, NULL, "One per hash function"),
    FIELD(hf.key_filter, "buckets.key.filter", "Filter for its packets", FT_STRING, BASE_NONE, NULL, NULL),
    FIELD(hf.request_in, "buckets.request_in", "Request in", FT_FRAMENUM, BASE_NONE,
          FRAMENUM_TYPE(FT_FRAMENUM_REQUEST), NULL),
    FIELD(hf.response_in, "buckets.response_in", "Response in", FT_FRAMENUM, BASE_NONE,
          FRAMENUM_TYPE(FT_FRAMENUM_RESPONSE), NULL),
    FIELD(hf.response_time, "buckets.response_time", "Response time", FT_RELATIVE_TIME, BASE_NONE, NULL,
          NULL),
    FIELD(hf.config_in, "buckets.config_in", "Configuration in", FT_FRAMENUM, BASE_NONE, NULL, NULL),
};

#define BUCKETS_EXPERT(name, group, severity, summary)                                                       \
    EXPERT(ei.name, "buckets.expert." #name, group, severity, summary)

static ei_register_info experts[] = {
    BUCKETS_EXPERT(overflow, PI_RESPONSE_CODE, PI_WARN, "The client ran out of room for keys"),
    BUCKETS_EXPERT(timeslots_exhausted, PI_RESPONSE_CODE, PI_WARN,
                   "The timeslots ran out, so there are no counts"),
    BUCKETS_EXPERT(missing_generation, PI_RESPONSE_CODE, PI_WARN, "The client does not have that generation"),
    BUCKETS_EXPERT(version_mismatch, PI_SEQUENCE, PI_WARN, "Counts under another configuration version"),
    BUCKETS_EXPERT(totals_differ, PI_PROTOCOL, PI_WARN, "The hash functions' totals differ"),
    BUCKETS_EXPERT(key_outside, PI_PROTOCOL, PI_WARN, "A key is outside the buckets asked for"),
    BUCKETS_EXPERT(index_out_of_range, PI_PROTOCOL, PI_WARN, "An index is out of range"),
    BUCKETS_EXPERT(no_request, PI_SEQUENCE, PI_WARN, "A reply with no request"),
    BUCKETS_EXPERT(unknown_opcode, PI_UNDECODED, PI_WARN, "Unknown opcode for this direction"),
    BUCKETS_EXPERT(unknown_criterion, PI_UNDECODED, PI_WARN, "Unknown criterion"),
    BUCKETS_EXPERT(bad_seed, PI_PROTOCOL, PI_WARN, "The generator cannot use this seed"),
    BUCKETS_EXPERT(wrong_length, PI_MALFORMED, PI_ERROR, "Wrong length"),
    BUCKETS_EXPERT(bad_key, PI_MALFORMED, PI_ERROR, "A key's address is neither IPv4 nor IPv6"),
    BUCKETS_EXPERT(bad_config, PI_PROTOCOL, PI_WARN, "Nothing can be counted under this configuration"),
    BUCKETS_EXPERT(no_config, PI_UNDECODED, PI_NOTE,
                   "The configuration is missing; the buckets.config preference can supply it"),
    BUCKETS_EXPERT(limit, PI_UNDECODED, PI_ERROR, "A limit was passed"),
    BUCKETS_EXPERT(summarised, PI_UNDECODED, PI_NOTE, "Too large to show in full, so it is summarised"),
};

void buckets_fields_register(void)
{
    static int *subtrees[] = {&ett.buckets, &ett.time,   &ett.criterion, &ett.timeslot,
                              &ett.hash,    &ett.scores, &ett.key};

    /* Before 4.4, an unregistered ID is -1. */
    memset(&hf, -1, sizeof hf);
    memset(&ett, -1, sizeof ett);
    memset(&ei, -1, sizeof ei);
    proto_register_field_array(proto_buckets, fields, G_N_ELEMENTS(fields));
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    expert_register_field_array(expert_register_protocol(proto_buckets), experts, G_N_ELEMENTS(experts));
}
