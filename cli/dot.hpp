#pragma once

#include <initializer_list>
#include <string>

#include "common/printable.hpp"

namespace ramify {

/// The lines that are not empty, as a string in which Graphviz finds no keyword, escape or entity.
inline std::string dot_text(std::initializer_list<std::string_view> lines) {
    std::string text;
    for (const std::string_view line : lines) {
        text += text.empty() || line.empty() ? "" : "\\n";
        for (const char letter : printable(line)) {
            if (letter == '&') {
                text += "&amp;";
            } else {
                text += letter == '"' || letter == '\\' ? "\\" : "";
                text += letter;
            }
        }
    }
    return '"' + text + '"';
}

}  // namespace ramify
