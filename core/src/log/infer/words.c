/* Finds the cheapest way to cover a name's letters with words. Letters that are run together are parted only
 * into known words, or beside one that is seldom part of another: "srcintf" has "src", but "originating" has
 * no "nat". */
#include "log/infer/words.h"

#include "support/strings.h"

enum {
    COST_OF_A_WORD = 3,
    COST_OF_A_LETTER = 2, /* in a word that is not known */
    IMPOSSIBLE = 10000,
};

enum seam {
    SEAM_NONE,
    SEAM_POSSIBLE, /* inside IPAddress, but also inside IPs */
    SEAM_CERTAIN,
};

/* The best cover from one letter on that starts with a known word, or with an unknown one. */
struct cover {
    const struct meaning *meaning;
    int cost;
    uint8_t end;
    bool next_is_known;
};

static bool is_capital(uint8_t byte)
{
    return byte >= 'A' && byte <= 'Z';
}

static size_t take_letters(struct flowid_span name, char *letters, uint8_t *seams)
{
    size_t length = 0;
    uint8_t before = ' ';

    for (size_t i = 0; i < name.size && length + 1 < MAX_NAME; before = name.data[i++]) {
        uint8_t byte = name.data[i], after = i + 1 < name.size ? name.data[i + 1] : 0;
        if (!is_letter(byte) && byte < 0x80)
            continue;
        seams[length] = (!is_letter(before) && before < 0x80) || (is_capital(byte) && !is_capital(before))
                            ? SEAM_CERTAIN
                        : is_capital(byte) && is_letter(after) && !is_capital(after) ? SEAM_POSSIBLE
                                                                                     : SEAM_NONE;
        letters[length++] = (char)lower_case(byte);
    }
    seams[length] = SEAM_CERTAIN;
    letters[length] = '\0';
    return length;
}

static bool may_touch_unknown(const struct meaning *word)
{
    uint32_t classes =
        WORD_ADDRESS | WORD_PORT | WORD_PROTO | WORD_TRANSPORT | WORD_ICMP | WORD_TIME | WORD_DURATION;
    size_t length = strlen(word->name);

    if (word->classes & WORD_LONE)
        return false;
    return word->classes & classes ? length >= 4 || word->classes & WORD_ADDRESS : word->side != SIDE_NONE;
}

static bool may_follow(const struct meaning *word, enum seam seam, const struct cover *next, bool is_known)
{
    if (seam)
        return true;
    if (!word || !is_known)
        return (word && may_touch_unknown(word)) ||
               (is_known && next->meaning && may_touch_unknown(next->meaning));
    /* As in sport, but not in send. */
    return word->name[1] || (next->meaning && next->meaning->classes & (WORD_ADDRESS | WORD_PORT));
}

static void offer(struct cover *best, struct cover word, enum seam seam, const struct cover next[2])
{
    for (int is_known = 0; is_known < 2; is_known++)
        if (word.cost + next[is_known].cost < best->cost &&
            may_follow(word.meaning, seam, &next[is_known], is_known))
            *best = (struct cover){word.meaning, word.cost + next[is_known].cost, word.end, is_known};
}

void split_name(const struct names *names, struct flowid_span name, struct words *words)
{
    uint8_t seams[MAX_NAME];
    struct cover covers[MAX_NAME][2];
    size_t length = take_letters(name, words->letters, seams);

    covers[length][0] = covers[length][1] = (struct cover){0};
    for (size_t start = length; start-- > 0;) {
        bool goes_on = true, has_crossed = false;
        uint32_t hash = 0;
        covers[start][0] = covers[start][1] = (struct cover){.cost = IMPOSSIBLE};
        for (size_t end = start + 1; end <= length && (goes_on || !has_crossed);
             has_crossed |= seams[end++] == SEAM_CERTAIN) {
            hash = name_hash_with(hash, (uint8_t)words->letters[end - 1]);
            const struct meaning *word =
                goes_on ? names_look_up(names, words->letters + start, end - start, hash, &goes_on) : NULL;
            if (word && word->classes && (!has_crossed || (seams[start] && seams[end])))
                offer(&covers[start][1], (struct cover){word, COST_OF_A_WORD, (uint8_t)end, false},
                      seams[end], covers[end]);
            if (!has_crossed)
                offer(&covers[start][0],
                      (struct cover){NULL, COST_OF_A_LETTER * (int)(end - start + 1), (uint8_t)end, false},
                      seams[end], covers[end]);
        }
    }
    words->count = 0;
    bool is_known = covers[0][1].cost < covers[0][0].cost;
    for (size_t at = 0; at < length; words->count++) {
        struct cover cover = covers[at][is_known];
        words->list[words->count] = (struct word){cover.meaning, (uint8_t)at, cover.end};
        at = cover.end;
        is_known = cover.next_is_known;
    }
}
