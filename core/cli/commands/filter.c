/* flowid filter: the display filter for a pasted text. */
#include "options/selectors.h"
#include "query/query.h"

static const struct usage usage = {
    "filter",
    "Usage: flowid filter [OPTION]... TEXT [INPUT]...\n"
    "  or:  flowid filter [OPTION]... SELECTOR... [INPUT]...\n"
    "Print the display filter with which Wireshark and the plugin take the packets that extract would. TEXT "
    "is an\n"
    "ID, a flow hash, a tuple, an address, an EXPR or a line of any log. Where a line can be read in several "
    "ways,\n"
    "the INPUT decides; without one, the most specific is taken.\n",
    EXPRESSION_HELP
    "\n" LOG_HELP "\n" TIME_HELP "\n"
    "Give the plugin the same seed, hash key and encoding.\n"
    "\n"
    "Examples:\n"
    "  flowid filter 'TCP 192.0.2.1:49152 -> 198.51.100.2:443'\n"
    "  tshark -2 -r day.pcap -Y \"$(flowid filter 'host 192.0.2.10 and port 53')\"\n"
    "  flowid filter --window 5m --zone Europe/Prague \"$(tail -n 1 firewall.log)\" day.pcap\n",
    {SELECTOR_OPTIONS, index_options, decoding_options, id_options},
};

int run_filter(int argc, char **argv)
{
    struct flowid_problem problem;
    int64_t hash;

    /* A negative flow hash is no option. */
    for (int i = 1; i < argc; i++)
        if (argv[i][0] == '-' && strcmp(argv[i - 1], "--hash") != 0 && strcmp(argv[i - 1], "--line") != 0 &&
            flowid_hash_parse(argv[i], &hash) == FLOWID_OK)
            argv[i] = allocated(format_text(" %s", argv[i]));
    struct strings words = parse_options(&usage, argc, argv);
    struct os_file file;
    if (words.count && !(has_selectors() && os_describe(words.list[0], &file))) {
        add_line_selector(words.list[0]);
        words = (struct strings){words.list + 1, words.count - 1};
    }
    if (!has_selectors())
        die_of_usage(&usage, "give a text to make a filter of");
    if (search_options.dedupes)
        die("a display filter cannot leave duplicates out");
    add_selectors(&usage, words);
    if (words.count)
        settle_inputs(&usage, words);
    seal_query();
    char *filter = flowid_search_filter(the_query(), &search_options, id_settings.encoding, &problem);
    if (!filter)
        die("%s", problem.text);
    out_text(filter);
    out_text("\n");
    flowid_search_filter_free(filter);
    return the_query()->logs.has_errors ? STATUS_ERROR : STATUS_DONE;
}
