#include "common/text_file.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include <fcntl.h>
#include <iconv.h>

#include "common/file_descriptor.hpp"

namespace ramify {
namespace {

using namespace std::string_view_literals;

struct Encoding {
    std::string_view mark;
    const char* name;
};

// UTF-32LE comes before UTF-16LE, whose mark its own starts with.
constexpr std::array encodings{
    Encoding{"\xff\xfe\0\0"sv, "UTF-32LE"}, Encoding{"\0\0\xfe\xff"sv, "UTF-32BE"},
    Encoding{"\xff\xfe"sv, "UTF-16LE"},     Encoding{"\xfe\xff"sv, "UTF-16BE"},
    Encoding{"\xef\xbb\xbf"sv, "UTF-8"},    Encoding{""sv, "UTF-8"},
};

void unify_line_ends(std::string& text) {
    if (!text.contains('\r')) {
        return;
    }
    std::size_t kept = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const bool carriage_return = text[i] == '\r';
        if (!carriage_return || text[i + 1] != '\n') {
            text[kept++] = carriage_return ? '\n' : text[i];
        }
    }
    text.resize(kept);
}

/// Replaces `text` by as much of it as is valid in `encoding`, in UTF-8. True if that is all.
bool convert(std::string& text, const Encoding& encoding) {
    const auto is_ascii = [](char byte) { return static_cast<unsigned char>(byte) < 0x80; };
    if (encoding.mark.empty() && std::ranges::all_of(text, is_ascii)) {
        return true;
    }
    const std::unique_ptr<void, decltype(&iconv_close)> converter(
        iconv_open("UTF-8", encoding.name), iconv_close);
    char* in = text.data() + encoding.mark.size();
    std::size_t in_left = text.size() - encoding.mark.size();
    std::string converted(in_left + (in_left / 2), '\0');
    char* out = converted.data();
    std::size_t out_left = converted.size();
    iconv(converter.get(), &in, &in_left, &out, &out_left);
    converted.resize(converted.size() - out_left);
    text = std::move(converted);
    return in_left == 0;
}

std::ptrdiff_t last_line(std::string_view text) {
    return std::ranges::count(text, '\n') + 1;
}

}  // namespace

Result<std::string> decode_text(std::string bytes, std::string_view name) {
    const Encoding& encoding = *std::ranges::find_if(
        encodings, [&](const Encoding& known) { return bytes.starts_with(known.mark); });
    const bool whole = convert(bytes, encoding);
    unify_line_ends(bytes);
    if (const std::size_t nul = bytes.find('\0'); nul != std::string::npos) {
        return invalid(
            "{}:{}: there is a NUL byte, so this is binary, or UTF-16 without a byte-order mark; "
            "save the file as UTF-8",
            name, last_line(std::string_view(bytes).substr(0, nul)));
    }
    if (!whole) {
        return invalid("{}:{}: the text is not valid {}; save the file as UTF-8", name,
                       last_line(bytes), encoding.name);
    }
    return bytes;
}

Result<std::string> read_text_file(const std::string& path, std::size_t limit) {
    const FileDescriptor file(path == "-" ? ::dup(STDIN_FILENO)
                                          : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file) {
        return fail(ErrorCode::not_found, "{}: cannot open it: {}", path, errno_text());
    }
    std::string bytes;
    std::array<char, 1U << 16> block;
    while (const ssize_t count = ::read(file.get(), block.data(), block.size())) {
        if (count < 0) {
            return invalid("{}: cannot read it: {}", path, errno_text());
        }
        bytes.append(block.data(), static_cast<std::size_t>(count));
        if (bytes.size() > limit) {
            return invalid("{}: the file is larger than {} MiB; split it", path, limit >> 20);
        }
    }
    return decode_text(std::move(bytes), path);
}

}  // namespace ramify
