#pragma once

#include <cerrno>
#include <cstdint>
#include <expected>
#include <stdexcept>
#include <string>
#include <system_error>
#include <utility>

#include <fmt/core.h>

namespace ramify {

enum class ErrorCode : std::uint8_t {
    invalid,
    not_found,
    full,
    not_owner,
    in_use,
    unsupported,
    outdated,      ///< A writer's election id is lower than its owner's latest.
    out_of_order,  ///< A request needs another one before it.
    unavailable,   ///< A daemon cannot be reached.
    denied,        ///< By an access list or a password.
};

/// An ordinary failure. The message says what was wrong and what to do; callers add where.
struct Error {
    ErrorCode code = ErrorCode::invalid;
    std::string message;
};

template <class T = void>
using Result = std::expected<T, Error>;

template <class... Args>
std::unexpected<Error> fail(ErrorCode code, fmt::format_string<Args...> text, Args&&... args) {
    return std::unexpected(Error{code, fmt::format(text, std::forward<Args>(args)...)});
}

template <class... Args>
std::unexpected<Error> invalid(fmt::format_string<Args...> text, Args&&... args) {
    return fail(ErrorCode::invalid, text, std::forward<Args>(args)...);
}

/// Puts `place` in front of the message if `result` is a failure.
template <class T>
Result<T> within(std::string_view place, Result<T> result) {
    if (!result) {
        result.error().message = fmt::format("{}: {}", place, result.error().message);
    }
    return result;
}

/// The value of a Result, or an early return of its error.
#define TRY(expression)                                       \
    ({                                                        \
        auto tried = (expression);                            \
        if (!tried) {                                         \
            return std::unexpected(std::move(tried).error()); \
        }                                                     \
        *std::move(tried);                                    \
    })

/// A failure that keeps a daemon from starting.
class StartError : public std::runtime_error {
public:
    template <class... Args>
    explicit StartError(fmt::format_string<Args...> text, Args&&... args)
        : std::runtime_error(fmt::format(text, std::forward<Args>(args)...)) {}
};

/// For start-up code: the value of `result`, or a StartError.
template <class T>
T value_or_throw(Result<T> result) {
    if (!result) {
        throw StartError("{}", result.error().message);
    }
    return *std::move(result);
}

inline std::string errno_text(int number = errno) {
    return std::generic_category().message(number);
}

}  // namespace ramify
