/* A program's start and end on Windows: its arguments, its console and Ctrl-C. */
#include "os/win32.h"

#include "support/buffer.h"
#include "support/strings.h"

#include <fcntl.h>
#include <io.h>
#include <shellapi.h>
#include <stdatomic.h>
#include <stdlib.h>

static struct buffer arguments;
static UINT old_code_page;

static void add_argument(char *text)
{
    buffer_append(&arguments, &text, sizeof text);
    if (!text || arguments.failed) {
        fputs("flowid: out of memory\n", stderr);
        exit(2);
    }
}

static int by_name(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* What a Unix shell would do. A word that matches nothing stays as it is. */
static void add_matches(char *word)
{
    const char *name = os_base_name(word);
    wchar_t *pattern = word[0] != '-' && strpbrk(name, "*?") ? to_wide_path(word) : NULL;
    WIN32_FIND_DATAW entry;
    HANDLE search = pattern ? FindFirstFileW(pattern, &entry) : INVALID_HANDLE_VALUE;
    size_t start = arguments.size;

    for (bool is_found = search != INVALID_HANDLE_VALUE; is_found; is_found = FindNextFileW(search, &entry)) {
        char *match = from_wide(entry.cFileName);
        if (match && match[0] != '.')
            add_argument(format_text("%.*s%s", (int)(name - word), word, match));
        free(match);
    }
    if (search != INVALID_HANDLE_VALUE)
        FindClose(search);
    free(pattern);
    if (arguments.size == start)
        add_argument(word);
    qsort(arguments.data + start, (arguments.size - start) / sizeof word, sizeof word, by_name);
}

static void restore_console(void)
{
    SetConsoleOutputCP(old_code_page);
}

static void prepare_streams(void)
{
    HANDLE console = GetStdHandle(STD_ERROR_HANDLE);
    DWORD mode;

    for (int fd = OS_STDIN; fd <= OS_STDERR; fd++)
        _setmode(fd, _O_BINARY);
    /* Else a message would go out a byte at a time. */
    setvbuf(stderr, NULL, _IOFBF, 4096);
    if (GetConsoleMode(console, &mode))
        SetConsoleMode(console, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
    old_code_page = GetConsoleOutputCP();
    if (old_code_page && SetConsoleOutputCP(CP_UTF8))
        atexit(restore_console);
}

void os_start_program(int *argc, char ***argv)
{
    int count = 0;
    wchar_t **words = CommandLineToArgvW(GetCommandLineW(), &count);
    WSADATA sockets;

    prepare_streams();
    WSAStartup(MAKEWORD(2, 2), &sockets);
    for (int i = 0; words && i < count; i++) {
        char *word = from_wide(words[i]);
        if (word && i)
            add_matches(word);
        else
            add_argument(word);
    }
    LocalFree(words);
    *argc = (int)(arguments.size / sizeof(char *));
    add_argument("");
    *argv = (char **)arguments.data;
    (*argv)[*argc] = NULL;
}

static void (*interrupt_handler)(void);

static BOOL WINAPI on_console_event(DWORD event)
{
    static _Atomic int64_t first_interrupt;
    int64_t now = os_steady_now(), first = 0;
    bool is_key = event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT;

    if (!atomic_compare_exchange_strong(&first_interrupt, &first, now) && now - first > OS_GRACE && is_key)
        return FALSE;
    interrupt_handler();
    /* When the window closes, the process ends as soon as this returns. */
    if (!is_key)
        Sleep(INFINITE);
    return TRUE;
}

void os_on_interrupt(void (*handler)(void))
{
    interrupt_handler = handler;
    SetConsoleCtrlHandler(on_console_event, TRUE);
}
