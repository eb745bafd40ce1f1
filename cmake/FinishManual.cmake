# Run as a script on PAGE. help2man runs examples together into one paragraph, and knows of no other pages.
file(READ ${PAGE} text)
string(REGEX REPLACE "\\.SH EXAMPLES\n\\.IP\n(.*)" ".SH EXAMPLES\n.nf\n\\1.fi\n" text "${text}")
get_filename_component(own ${PAGE} NAME_WE)
set(others flowid flowid-extract flowid-filter flowid-flows flowid-index tshark wireshark)
list(REMOVE_ITEM others ${own})
list(JOIN others " (1),\n.BR " others)
file(WRITE ${PAGE} "${text}.SH \"SEE ALSO\"\n.BR ${others} (1)\n")
