# Reads bloomrf_counters.h, and then fills in the template of the Java class.

FNR == NR && /^  \/\* / {
  doc = $0
  gsub(/^  \/\* | \*\/.*$/, "", doc)
  while (sub(/`/, "{@code ", doc)) sub(/`/, "}", doc)
}

FNR == NR && /^  X\(/ {
  name = $0
  gsub(/^  X\(|\).*$/, "", name)
  names = names "    \"" name "\",\n"
  while (at = index(name, "_")) name = substr(name, 1, at - 1) toupper(substr(name, at + 1, 1)) substr(name, at + 2)
  methods = methods "  /** " doc " */\n  public long " name "() {\n    return counts[" count++ "];\n  }\n\n"
}

FNR == NR { next }
/@NAMES@/ { printf "%s", names; next }
/@METHODS@/ { printf "%s", methods; next }
{ print }
