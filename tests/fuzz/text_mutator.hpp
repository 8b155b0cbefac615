#pragma once

#include <algorithm>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "common/bytes.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer chose the name.
extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

namespace ramify::fuzzing {

/// Most changes of single bytes end at a file's syntax. This changes whole lines and words, which
/// reach the checks behind it, and leaves one change in four to libFuzzer.
class TextMutator {
public:
    explicit TextMutator(unsigned seed) : random_(seed) {}

    /// The text is the first `size` bytes of `room`. Returns its new size.
    std::size_t mutate(MutableBytes room, std::size_t size) {
        if (size == 0 || below(4) == 0) {
            return LLVMFuzzerMutate(room.data(), size, room.size());
        }
        std::string text(reinterpret_cast<const char*>(room.data()), size);
        const bool by_line = below(3) == 0;
        const std::string_view separators = by_line ? "\n" : " \n\"',=[]{}";
        const std::string_view target = piece_of(text, separators);
        const std::size_t at = target.data() - text.data();
        const std::string other(by_line || below(2) == 0 ? piece_of(text, separators)
                                                         : edge_case());
        if (const std::size_t choice = below(8); choice == 0) {
            text.erase(at, target.size());
        } else if (by_line) {
            text.insert(at, other + '\n');
        } else if (choice == 1) {
            text.insert(at, other + ',');
        } else {
            text.replace(at, target.size(), other);
        }
        return text.copy(reinterpret_cast<char*>(room.data()), room.size());
    }

private:
    std::size_t below(std::size_t end) { return random_() % end; }

    std::string_view piece_of(std::string_view text, std::string_view separators) {
        const std::size_t inside =
            std::min(text.find_first_not_of(separators, below(text.size())), text.size() - 1);
        const std::size_t start = text.find_last_of(separators, inside) + 1;
        return text.substr(start, text.find_first_of(separators, start) - start);
    }

    std::string_view edge_case() {
        // clang-format off
        static constexpr std::array cases = std::to_array<std::string_view>({
            "0", "1", "-1", "67", "68", "255", "256", "4094", "4095", "9216", "65535", "65536",
            "2147483648", "4294967296", "9223372036854775807", "18446744073709551616", "0.0001",
            "1e308", "nan", "inf", "true", "false", "[]", "{}", "\"\"", "*", "1ms", "99999999h",
            "1T", "0.0.0.0", "0.0.0.0/0", "10.0.0.1/32", "10.0.0.0/31", "127.0.0.1", "224.0.0.1",
            "224.0.0.0/4", "239.255.255.255", "255.255.255.255", "10.0.0.1:0", "10.0.0.1:65535",
            "::1", "ff:ff:ff:ff:ff:ff", "00:00:00:00:00:00", "01:00:5e:00:00:00/24",
            "sixteen-letters-x", "\xc3\xa9", "\x1b[2J", "\\u0000", "\\u001b", "1979-05-27"});
        // clang-format on
        return cases.at(below(cases.size()));
    }

    std::minstd_rand random_;
};

/// Whether a message is there, and can go to a terminal.
inline bool is_fit_to_print(std::string_view message) {
    return !message.empty() && std::ranges::none_of(message, [](unsigned char letter) {
        return (letter < ' ' && letter != '\n') || letter == 0x7f;
    });
}

}  // namespace ramify::fuzzing

// Each target is a program of one file, which gets this by including the header.
// NOLINTNEXTLINE(readability-identifier-naming,misc-definitions-in-headers)
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t most, unsigned seed) {
    return ramify::fuzzing::TextMutator(seed).mutate({data, most}, std::min(size, most));
}
