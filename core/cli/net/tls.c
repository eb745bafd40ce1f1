/* Certificates are what authenticates both sides, since upstream's login needed a crypto chip. */
#include "net/network.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>

static int key_log = -1;

static void log_keys(const SSL *session, const char *line)
{
    (void)session;
    /* One write a line, so that several programs can share the file. */
    char *text = allocated(format_text("%s\n", line));
    os_write(key_log, text, strlen(text));
    free(text);
}

static void require(bool was_done, const char *what, const char *path)
{
    unsigned long error = ERR_get_error();

    if (was_done)
        return;
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    die("cannot use %s as %s: %s", path, what, reason ? reason : "unknown error");
}

static void honour_key_log(SSL_CTX *context)
{
    const char *path = getenv("SSLKEYLOGFILE");

    if (!path || !*path)
        return;
    key_log = os_open(path, OS_APPEND_SECRET);
    if (key_log < 0)
        die("cannot write SSLKEYLOGFILE, %s: %s", path, strerror(errno));
    SSL_CTX_set_keylog_callback(context, log_keys);
    warn("writing TLS secrets to %s", path);
}

SSL_CTX *tls_context(bool is_server)
{
    const struct network_settings *settings = &network_settings;

    if (!settings->certificate && !settings->key && !settings->authority)
        return NULL;
    if (!settings->certificate || !settings->key || !settings->authority)
        die("TLS needs all of --cert, --key and --ca");

    SSL_CTX *context = allocated(SSL_CTX_new(is_server ? TLS_server_method() : TLS_client_method()));
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    require(SSL_CTX_use_certificate_chain_file(context, settings->certificate) == 1, "the certificate",
            settings->certificate);
    require(SSL_CTX_use_PrivateKey_file(context, settings->key, SSL_FILETYPE_PEM) == 1 &&
                SSL_CTX_check_private_key(context) == 1,
            "the certificate's key", settings->key);
    require(SSL_CTX_load_verify_file(context, settings->authority) == 1, "the authority",
            settings->authority);
    /* The named authority is trusted itself, and not its root, which may have certified others. */
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    honour_key_log(context);
    return context;
}

SSL *tls_client_session(SSL_CTX *context, const char *name)
{
    SSL *session = allocated(SSL_new(context));
    bool is_address = X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), name) == 1;

    /* An empty name would turn the check off. */
    if (!is_address &&
        (!*name || SSL_set1_host(session, name) != 1 || SSL_set_tlsext_host_name(session, name) != 1))
        die("\"%s\" cannot be a server's name", name);
    ERR_clear_error();
    return session;
}
