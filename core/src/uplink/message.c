/* Uplink messages. Integers are big-endian; a string is a 32-bit length and that many bytes. */
#include <flowid/uplink.h>

#include "support/emitter.h"

enum {
    ERROR_NO_SUCH_PLUGIN = 'P'
};

static bool cursor_string(struct cursor *body, struct flowid_span *string)
{
    uint32_t size;
    return cursor_be32(body, &size) && cursor_span(body, size, string);
}

static void emit_string(struct emitter *out, struct flowid_span string)
{
    emit_number(out, string.size, sizeof(uint32_t));
    emit_span(out, string);
}

/* plugins:   | name | version (2) | hash (16) | library | A or I |
 * activate:  | name | hash (16) | A or I | */
bool flowid_uplink_next_plugin(const struct flowid_uplink_message *message, struct flowid_span *entries,
                               struct flowid_uplink_plugin *plugin)
{
    struct cursor rest = cursor_over(*entries);
    bool is_offer = message->type == FLOWID_UPLINK_PLUGINS;

    *plugin = (struct flowid_uplink_plugin){0};
    if (!cursor_string(&rest, &plugin->name) || (is_offer && !cursor_be16(&rest, &plugin->version)))
        return false;
    if (!message->is_brief &&
        !(cursor_span(&rest, FLOWID_UPLINK_PLUGIN_HASH_SIZE, &plugin->hash) &&
          (!is_offer || cursor_string(&rest, &plugin->library)) && cursor_u8(&rest, &plugin->activity)))
        return false;
    plugin->entry = (struct flowid_span){entries->data, entries->size - rest.left};
    *entries = cursor_rest(&rest);
    return true;
}

size_t flowid_uplink_encode_plugin(enum flowid_uplink_type type, const struct flowid_uplink_plugin *plugin,
                                   uint8_t *bytes, size_t capacity)
{
    struct emitter out = emitter_into(bytes, capacity);

    emit_string(&out, plugin->name);
    if (type == FLOWID_UPLINK_PLUGINS)
        emit_number(&out, plugin->version, sizeof plugin->version);
    emit_span(&out, plugin->hash);
    if (type == FLOWID_UPLINK_PLUGINS)
        emit_string(&out, plugin->library);
    emit_number(&out, plugin->activity, 1);
    return out.size;
}

static enum flowid_error count_plugins(const struct flowid_uplink_message *message, uint32_t *count)
{
    struct flowid_span entries = message->payload;
    struct flowid_uplink_plugin plugin;

    for (*count = 0; entries.size; ++*count) {
        if (!flowid_uplink_next_plugin(message, &entries, &plugin))
            return FLOWID_ERROR_TOO_SHORT;
        if (!message->is_brief && plugin.activity != 'A' && plugin.activity != 'I')
            return FLOWID_ERROR_MALFORMED;
    }
    return FLOWID_OK;
}

/* The hello that tells the two forms apart may not have been captured, so the form that fits is taken. */
static enum flowid_error decode_plugins(struct flowid_uplink_message *message)
{
    enum flowid_error error = count_plugins(message, &message->number);

    message->is_brief = error != FLOWID_OK;
    if (message->is_brief && count_plugins(message, &message->number) == FLOWID_OK)
        return FLOWID_OK;
    message->is_brief = false;
    return error;
}

static enum flowid_error decode_activate(struct cursor *body, struct flowid_uplink_message *message)
{
    uint32_t found;

    if (!cursor_be32(body, &message->number))
        return FLOWID_ERROR_TOO_SHORT;
    message->payload = cursor_rest(body);
    enum flowid_error error = count_plugins(message, &found);
    if (error || found == message->number)
        return error;
    return found < message->number ? FLOWID_ERROR_TOO_SHORT : FLOWID_ERROR_TOO_LONG;
}

static enum flowid_error ended(bool was_read, const struct cursor *body)
{
    if (!was_read)
        return FLOWID_ERROR_TOO_SHORT;
    return body->left ? FLOWID_ERROR_TOO_LONG : FLOWID_OK;
}

static enum flowid_error decode_name_and_rest(struct cursor *body, struct flowid_uplink_message *message)
{
    if (!cursor_string(body, &message->name))
        return FLOWID_ERROR_TOO_SHORT;
    message->payload = cursor_rest(body);
    return FLOWID_OK;
}

enum flowid_error flowid_uplink_decode(struct flowid_span bytes, struct flowid_uplink_message *message)
{
    struct cursor body = cursor_over(bytes);
    uint8_t version;

    *message = (struct flowid_uplink_message){0};
    if (!cursor_u8(&body, &message->type))
        return FLOWID_ERROR_TOO_SHORT;
    switch (message->type) {
    case FLOWID_UPLINK_PING:
    case FLOWID_UPLINK_PONG:
    case FLOWID_UPLINK_CHALLENGE:
        message->payload = cursor_rest(&body);
        return FLOWID_OK;
    case FLOWID_UPLINK_ROUTE:
        return decode_name_and_rest(&body, message);
    case FLOWID_UPLINK_ERROR:
        if (!cursor_u8(&body, &message->letter))
            return FLOWID_ERROR_TOO_SHORT;
        return message->letter == ERROR_NO_SUCH_PLUGIN ? decode_name_and_rest(&body, message)
                                                       : FLOWID_ERROR_MALFORMED;
    case FLOWID_UPLINK_HELLO:
        message->number = cursor_u8(&body, &version) ? version : 0;
        return ended(true, &body);
    case FLOWID_UPLINK_SESSION:
        return ended(cursor_be32(&body, &message->number), &body);
    case FLOWID_UPLINK_LOGIN:
        return ended(cursor_u8(&body, &message->letter) && cursor_string(&body, &message->name) &&
                         cursor_string(&body, &message->payload),
                     &body);
    case FLOWID_UPLINK_LOGIN_FAILED:
        return ended(true, &body);
    case FLOWID_UPLINK_PLUGINS:
        message->payload = cursor_rest(&body);
        return decode_plugins(message);
    case FLOWID_UPLINK_ACTIVATE:
        return decode_activate(&body, message);
    default:
        return FLOWID_ERROR_UNKNOWN_TYPE;
    }
}

size_t flowid_uplink_encode(const struct flowid_uplink_message *message, uint8_t *bytes, size_t capacity)
{
    struct emitter out = emitter_into(bytes, capacity);
    uint8_t type = message->type;

    emit_number(&out, type, 1);
    if (type == FLOWID_UPLINK_ERROR || type == FLOWID_UPLINK_LOGIN)
        emit_number(&out, message->letter, 1);
    if (type == FLOWID_UPLINK_ERROR || type == FLOWID_UPLINK_LOGIN || type == FLOWID_UPLINK_ROUTE)
        emit_string(&out, message->name);
    if (type == FLOWID_UPLINK_HELLO && message->number)
        emit_number(&out, message->number, 1);
    if (type == FLOWID_UPLINK_SESSION || type == FLOWID_UPLINK_ACTIVATE)
        emit_number(&out, message->number, sizeof message->number);
    if (type == FLOWID_UPLINK_LOGIN)
        emit_string(&out, message->payload);
    else
        emit_span(&out, message->payload);
    return out.size;
}

enum flowid_sender flowid_uplink_sender(uint8_t type)
{
    if (type && strchr("HESLV", type))
        return FLOWID_SENDER_CLIENT;
    return type && strchr("CFA", type) ? FLOWID_SENDER_SERVER : FLOWID_SENDER_UNKNOWN;
}
