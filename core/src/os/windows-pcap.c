/* On Windows, Npcap is loaded only for live capture, so that the rest works without it. */
#include "os/live_pcap.h"

#include "os/win32.h"
#include "support/problem.h"

#include <wchar.h>

struct npcap npcap;

static bool find(HMODULE library, const char *name, void *call)
{
    FARPROC address = GetProcAddress(library, name);

    memcpy(call, &address, sizeof address);
    return address;
}

bool os_load_pcap(struct flowid_problem *problem)
{
    wchar_t path[MAX_PATH + 32] = L"";

    /* By its whole path, so that no DLL that lies beside a capture is taken for it. */
    GetSystemDirectoryW(path, MAX_PATH);
    HMODULE library =
        LoadLibraryExW(wcscat(path, L"\\Npcap\\wpcap.dll"), NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    if (!library)
        return fail(problem,
                    "live capture needs Npcap, which is not installed; Wireshark's installer offers it");
#define FIND(name) find(library, "pcap_" #name, &npcap.call_##name) &&
    return (NPCAP_CALLS(FIND) true) || fail(problem, "this Npcap is too old");
}

pcap_t *os_open_pcap_bytes(void *bytes, size_t size, char error[PCAP_ERRBUF_SIZE])
{
    HANDLE from, to;
    DWORD written;

    if (!CreatePipe(&from, &to, NULL, (DWORD)size))
        return NULL;
    WriteFile(to, bytes, (DWORD)size, &written, NULL);
    CloseHandle(to);
    return pcap_hopen_offline((intptr_t)from, error);
}

void os_await_packets(pcap_t *pcap, int milliseconds)
{
    WaitForSingleObject(npcap.call_getevent(pcap), (DWORD)milliseconds);
}
