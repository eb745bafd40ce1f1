/* What differs between compilers. */
#ifndef FLOWID_OS_COMPILER_H
#define FLOWID_OS_COMPILER_H

/* To gcc for Windows, "printf" means the one that had no %zu. */
#if defined(__MINGW32__) && !defined(__clang__)
#define FLOWID_PRINTF(text, first) __attribute__((format(gnu_printf, text, first)))
#else
#define FLOWID_PRINTF(text, first) __attribute__((format(printf, text, first)))
#endif

#endif
