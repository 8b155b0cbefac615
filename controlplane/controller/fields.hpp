#pragma once

#include <optional>
#include <vector>

#include <google/protobuf/repeated_field.h>

#include "common/address.hpp"

/// Between values and the fields of messages.
namespace ramify::controller {

/// `parse` returns a Result.
template <class Field, class Parse,
          class T = typename std::invoke_result_t<Parse, const Field&>::value_type>
Result<std::vector<T>> parse_each(const google::protobuf::RepeatedPtrField<Field>& fields,
                                  Parse parse) {
    std::vector<T> values;
    values.reserve(fields.size());
    for (const Field& field : fields) {
        values.push_back(TRY(parse(field)));
    }
    return values;
}

/// None for no text.
template <class T>
Result<std::optional<T>> parse_optional(std::string_view text) {
    if (text.empty()) {
        return std::nullopt;
    }
    return TRY(T::parse(text));
}

inline std::string text_or_empty(std::optional<Address> address) {
    return address ? address->to_string() : "";
}

void add_texts(const auto& values, google::protobuf::RepeatedPtrField<std::string>& fields) {
    for (const auto& value : values) {
        fields.Add(value.to_string());
    }
}

}  // namespace ramify::controller
