# The "main" component goes under the prefix. The "wireshark" component has to go where Wireshark looks, so
# its paths are those of this Wireshark, relative to Wireshark's own prefix.
include(CMakePackageConfigHelpers)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/flowid)
install(TARGETS flowid EXPORT flowid LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT main)
install(DIRECTORY core/include/flowid TYPE INCLUDE)
install(EXPORT flowid NAMESPACE flowid:: FILE flowid-config.cmake DESTINATION ${package_dir})
write_basic_package_version_file(flowid-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/flowid-config-version.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH headers_from_library ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/flowid.pc.in flowid.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/flowid.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(DIRECTORY setup/systemd DESTINATION ${CMAKE_INSTALL_DATADIR}/flowid)
install(FILES README.md LICENSE core/src/log/infer/vocabulary.txt TYPE DOC)
install(DIRECTORY docs captures TYPE DOC PATTERN __pycache__ EXCLUDE)

if(FLOWID_COMMAND)
    install(TARGETS flowid_command RUNTIME COMPONENT main)
    install(FILES core/cli/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME flowid)
    include(cmake/Manuals.cmake)
endif()

if(TARGET flowid_plugin)
    pkg_get_variable(plugin_dir wireshark plugindir)
    pkg_get_variable(wireshark_prefix wireshark prefix)
    file(RELATIVE_PATH plugin_dir ${wireshark_prefix} ${plugin_dir})
    if(FLOWID_COMMAND)
        # The SDK does not name this folder. It moved in 4.6.
        string(REGEX REPLACE "/plugins/.*" /extcap extcap_dir ${plugin_dir})
        if(FLOWID_WIRESHARK_SERIES VERSION_GREATER_EQUAL 4.6)
            set(extcap_dir libexec/wireshark/extcap)
        endif()
        install(TARGETS flowid_extcap RUNTIME DESTINATION ${extcap_dir} COMPONENT wireshark)
    endif()
    install(TARGETS flowid_plugin LIBRARY DESTINATION ${plugin_dir}/epan COMPONENT wireshark)
    install(DIRECTORY ${PROJECT_BINARY_DIR}/profile/ DESTINATION ${CMAKE_INSTALL_DATADIR}/wireshark/profiles/flowid
        COMPONENT wireshark)

    # A plugin loads only in the series that it was built for.
    string(REPLACE "." ";" series ${FLOWID_WIRESHARK_SERIES})
    list(GET series 0 major)
    list(GET series 1 minor)
    math(EXPR next_minor "${minor} + 1")
    set(series_dependency ", wireshark-common (>= ${major}.${minor}), wireshark-common (<< ${major}.${next_minor})")
    set(CPACK_DEBIAN_PACKAGE_RELEASE 1+wireshark${FLOWID_WIRESHARK_SERIES})
endif()

set(CPACK_PACKAGE_CONTACT "The flowid maintainers")
set(CPACK_PACKAGE_DESCRIPTION "A Wireshark plugin, a command and a C library that find flows by their identifiers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "python3, netbase, tzdata${series_dependency}")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS tshark)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "wireshark, parallel, openssh-client, postgresql-client")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
include(CPack)
