/* flowid index: keeps the indexes of an archive up to date. */
#include "options/search_options.h"

#include "index/update.h"

static struct index_update update;

static const struct cli_option options[] = {
    {"index-dir", 0, "DIR", parse_text, &search_options.index_folder,
     "keep the indexes here, not beside the captures"},
    {"hash", 0, NULL, parse_flag, &update.settings.has_hashes,
     "index the flow hashes too, for extract --hash"},
    {"check", 0, NULL, parse_flag, &update.checks_all,
     "read every index through, and renew any that is damaged"},
    {0},
};

static const struct usage usage = {
    "index",
    "Usage: flowid index [OPTION]... INPUT...\n"
    "Index captures, so that flowid extract reads only the parts that hold a flow. Only what is out of date\n"
    "is built, and in a folder the indexes of captures that are gone are removed.\n",
    "An INPUT is a capture or a folder of them. An index is NAME.flowidx, and can be deleted at any time.\n"
    "FLOWID_INDEX_DIR in the environment stands for --index-dir.\n"
    "\n"
    "Examples:\n"
    "  flowid index /var/pcap\n"
    "  flowid index --index-dir ~/indexes --hash /mnt/archive\n",
    {options, decoding_options, id_options},
};

int run_index(int argc, char **argv)
{
    struct flowid_problem problem;

    settle_inputs(&usage, parse_options(&usage, argc, argv));
    update.options = search_options;
    update.settings.seed = id_settings.seed;
    update.settings.hash_key = id_settings.hash_key;
    update.settings.ports_digest = flowid_ports_digest(search_options.ports);
    if (!update_indexes(&update, &problem))
        die("%s", problem.text);
    show_passing_line(NULL);
    inform("%zu index%s built, %zu up to date, %zu removed", update.built, update.built == 1 ? "" : "es",
           update.current, update.removed);
    if (update.capture_bytes >= 1000000)
        inform("%.1f MB of captures took %.1f MB of index", (double)update.capture_bytes / 1e6,
               (double)update.index_bytes / 1e6);
    return update.has_errors ? STATUS_ERROR : STATUS_DONE;
}
