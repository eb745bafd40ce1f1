# shellcheck shell=bash
# GLib, Wireshark's headers, and a tshark.exe to load the plugin into.

# GLib's build asks for both. Neither has work to do in the parts of it that Wireshark uses.
make_stand_ins() {
    cat >"$PREFIX/include/libintl.h" <<'END'
char *gettext(const char *), *dgettext(const char *, const char *), *dcgettext(const char *, const char *, int);
char *ngettext(const char *, const char *, unsigned long), *textdomain(const char *);
char *dngettext(const char *, const char *, const char *, unsigned long);
char *bindtextdomain(const char *, const char *), *bind_textdomain_codeset(const char *, const char *);
#define LC_MESSAGES 1729
END
    "$HOST-gcc" -w -fpermissive -x c -c -o intl.o - <<'END'
typedef char *text;
text gettext(text t) { return t; }
text dgettext(text d, text t) { return t; }
text dcgettext(text d, text t, int c) { return t; }
text ngettext(text one, text more, unsigned long n) { return n == 1 ? one : more; }
text dngettext(text d, text one, text more, unsigned long n) { return n == 1 ? one : more; }
text textdomain(text d) { return "messages"; }
text bindtextdomain(text d, text folder) { return folder; }
text bind_textdomain_codeset(text d, text codeset) { return codeset; }
END
    "$HOST-ar" rcs "$PREFIX/lib/libintl.a" intl.o
    describe libffi 3.4 ""
}

build_glib() {
    local part
    make_stand_ins
    unpack glib2.0/trixie
    cat >../cross.ini <<END
[binaries]
c = '$HOST-gcc'
ar = '$HOST-ar'
windres = '$HOST-windres'
pkg-config = 'pkgconf'
[built-in options]
c_args = ['-I$PREFIX/include', '-DPCRE2_STATIC']
c_link_args = ['-L$PREFIX/lib', '-static-libgcc']
[host_machine]
system = 'windows'
cpu_family = 'x86_64'
cpu = 'x86_64'
endian = 'little'
END
    # The names of Wireshark's installer have no "lib".
    sed -i -E "s/= library\('(glib|gmodule)-2.0',$/& name_prefix : '',/" glib/meson.build gmodule/meson.build
    sed -i -E "/name_prefix : '',$/ { s/ name_prefix : '',//; :more; n; /^ *version *:/! b more; s/^/name_prefix : '',/ }" \
        glib/meson.build gmodule/meson.build
    meson setup ../build --cross-file ../cross.ini --buildtype plain --wrap-mode nodownload -Dtests=false -Dnls=disabled -Dsysprof=disabled \
        -Dintrospection=disabled -Dman-pages=disabled
    ninja -C ../build glib/glib-2.0-0.dll gmodule/gmodule-2.0-0.dll
    install -D -t "$PREFIX/include/glib-2.0" glib/glib.h gmodule/gmodule.h ../build/glib/glibconfig.h
    install -D -t "$PREFIX/include/glib-2.0/glib/deprecated" glib/deprecated/*.h
    for part in glib gmodule; do
        install -D -t "$PREFIX/include/glib-2.0/$part" "$part"/*.h ../build/"$part"/*.h
        install -D -t "$PREFIX/bin" "../build/$part/$part-2.0-0.dll"
        cp "../build/$part/"*"$part-2.0.dll.a" "$PREFIX/lib/lib$part-2.0.dll.a"
        describe "$part-2.0" 2.84 "-l$part-2.0" "-I$PREFIX/include/glib-2.0"
    done
}

step_glib() {
    once pcre2 with_cmake pcre2/trixie . -DPCRE2_BUILD_TESTS=OFF -DPCRE2_BUILD_PCRE2GREP=OFF
    once glib build_glib
}

# Debian's headers serve on Windows as they are. The names that its libraries export make the import libraries.
fetch_headers() {
    local suite=$1 version library apt
    printf 'deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] %s %s main\n' \
        "$(awk '/^deb / { print $2; exit }' /etc/apt/sources.list)" "$suite" >sources.list
    mkdir -p lists/partial
    # With no status file, or the Wireshark that is installed here would be listed among the suite's.
    apt=(-o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=- -o "Dir::State::Lists=$PWD/lists"
        -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o Dir::State::status=/dev/null)
    apt-get "${apt[@]}" update -qq
    apt-cache "${apt[@]}" search --names-only '^lib(wireshark|wsutil|wiretap)([0-9]+(t64)?|-dev)$' | cut -d' ' -f1 |
        xargs apt-get "${apt[@]}" download -qq
    printf '%s\n' ./*.deb | xargs -I{} dpkg-deb -x {} .
    version=$(sed -n 's/^Version: //p' usr/lib/*/pkgconfig/wireshark.pc)
    mkdir -p lib/pkgconfig include
    for library in wireshark wsutil wiretap; do
        nm -D --defined-only usr/lib/*/"lib$library.so" | awk 'BEGIN { print "EXPORTS" }
            $3 !~ /^_/ { print $3, $2 ~ /[TWi]/ ? "" : "DATA" }' >"$library.def"
        "$HOST-dlltool" -d "$library.def" -D "lib$library.dll" -l "lib/lib$library.dll.a"
    done
    PREFIX=$PWD describe wireshark "$version" "-lwireshark -lwiretap -lwsutil" "-I$PWD/usr/include/wireshark"
    echo "Requires: glib-2.0" >>lib/pkgconfig/wireshark.pc
}

step_headers() {
    local suite
    for suite in bookworm trixie forky; do
        once "headers-$suite" fetch_headers $suite
    done
}

build_tshark() {
    local name gcrypt=/usr/x86_64-w64-mingw32 off=()
    unpack wireshark/bookworm
    mkdir -p ../include
    # Windows' own file names ignore case.
    grep -rhoE '#\s*include <\w*[A-Z]\w*\.h>' --include='*.[ch]' . | grep -oE '\w+\.h' | sort -u | while read -r name; do
        [[ $name == "${name,,}" ]] || echo "#include <${name,,}>" >"../include/$name"
    done
    cp $gcrypt/include/{gcrypt,gpg-error,gpgrt}.h "$PREFIX/include"
    cp $gcrypt/lib/lib{gcrypt,gpg-error}.dll.a "$PREFIX/lib"
    cp $gcrypt/bin/lib{gcrypt,gpg-error}*.dll "$PREFIX/bin"
    gcc -w -O1 -o ../lemon tools/lemon/lemon.c
    sed -i "s|\$<TARGET_FILE:lemon>|$PWD/../lemon|; /^\s*lemon$/d" cmake/modules/UseLemon.cmake
    # Its branch for no libpcap lacks this.
    sed -i '/^#include "config.h"$/ s|$|\n#include <wsutil/feature_list.h> |' capture/capture-wpcap.c
    for name in PCAP LZ4 ZSTD PLUGIN_IFDEMO WERROR LTO; do
        off+=("-DENABLE_$name=OFF")
    done
    MSYSTEM=MINGW64 cross_cmake -B ../build -DBUILD_wireshark=OFF -DBUILD_dumpcap=OFF "${off[@]}" -DCMAKE_BUILD_TYPE=None \
        -DCMAKE_C_FLAGS="-O0 -w -fpermissive -pipe -DCARES_STATICLIB -DPCRE2_STATIC -I$PWD/../include" \
        -DCMAKE_C_STANDARD_LIBRARIES="-lws2_32 -liphlpapi" -DGLIB2_INTERNAL_INCLUDE_DIR="$PREFIX/include/glib-2.0" \
        -DGTHREAD2_LIBRARY="$PREFIX/lib/libglib-2.0.dll.a" -DHAVE_C99_VSNPRINTF=1
    MSYSTEM=MINGW64 ninja -k 20 -C ../build tshark
    cp "$PREFIX"/bin/*.dll "/usr/$HOST/lib/libwinpthread-1.dll" ../build/run/
}

step_tshark() {
    once c-ares with_cmake c-ares/bookworm . -DCARES_STATIC=ON -DCARES_SHARED=OFF -DCARES_BUILD_TOOLS=OFF
    once tshark build_tshark
}
