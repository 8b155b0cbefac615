#pragma once

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include "common/bytes.hpp"

namespace ramify::fuzzing {

/// Sets, adds or clears the field of a message that a script picks, at any depth. It works by
/// reflection, so new fields are tried without a change here.
class MessageEditor {
public:
    explicit MessageEditor(ByteReader& script) : script_(script) {}

    void edit(google::protobuf::Message& message) {
        const google::protobuf::Reflection& access = *message.GetReflection();
        const Field* field = pick_field(message);
        if (field == nullptr) {
            return;
        }
        const std::uint8_t how = script_.u8();
        if (how % 16 == 15) {
            access.ClearField(&message, field);
        } else if (field->cpp_type() != Field::CPPTYPE_MESSAGE) {
            set(message, field);
        } else if (!field->is_repeated()) {
            edit(*access.MutableMessage(&message, field));
        } else if (const int size = access.FieldSize(message, field); size == 0 || how % 16 == 14) {
            edit(*access.AddMessage(&message, field));
        } else if (how % 16 == 13) {
            repeat_first(message, field);
        } else {
            edit(*access.MutableRepeatedMessage(&message, field, how / 16 % size));
        }
    }

private:
    using Field = google::protobuf::FieldDescriptor;
    using Reflection = google::protobuf::Reflection;

    /// Often one that is set, which keeps the kind of an entry.
    const Field* pick_field(const google::protobuf::Message& message) {
        const std::uint8_t choice = script_.u8();
        std::vector<const Field*> fields;
        message.GetReflection()->ListFields(message, &fields);
        if (fields.empty() || choice % 2 != 0) {
            for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
                fields.push_back(message.GetDescriptor()->field(i));
            }
        }
        return fields.empty() || !script_.ok() ? nullptr : fields[choice / 2 % fields.size()];
    }

    void repeat_first(google::protobuf::Message& message, const Field* field) {
        constexpr std::size_t most_bytes = 64U << 10U;
        const Reflection& access = *message.GetReflection();
        const google::protobuf::Message& first = access.GetRepeatedMessage(message, field, 0);
        const std::size_t wanted = script_.u8();
        for (std::size_t left = std::min(wanted, most_bytes / (first.ByteSizeLong() + 1)); left > 0;
             --left) {
            access.AddMessage(&message, field)->CopyFrom(first);
        }
    }

    void set(google::protobuf::Message& message, const Field* field) {
        const auto put = [&](auto set_one, auto add_one, auto value) {
            (message.GetReflection()->*(field->is_repeated() ? add_one : set_one))(&message, field,
                                                                                   value);
        };
        switch (field->cpp_type()) {
            case Field::CPPTYPE_STRING:
                if (field->is_repeated()) {
                    message.GetReflection()->AddString(&message, field, text());
                } else {
                    message.GetReflection()->SetString(&message, field, text());
                }
                break;
            case Field::CPPTYPE_BOOL:
                put(&Reflection::SetBool, &Reflection::AddBool, script_.u8() % 4 != 0);
                break;
            case Field::CPPTYPE_ENUM:
                put(&Reflection::SetEnumValue, &Reflection::AddEnumValue, (script_.u8() % 20) - 1);
                break;
            case Field::CPPTYPE_UINT32:
                put(&Reflection::SetUInt32, &Reflection::AddUInt32,
                    static_cast<std::uint32_t>(number()));
                break;
            case Field::CPPTYPE_UINT64:
                put(&Reflection::SetUInt64, &Reflection::AddUInt64, number());
                break;
            default:  // Requests have no others.
                break;
        }
    }

    /// Near a power of two, or anything of 16 bits.
    std::uint64_t number() {
        const std::uint8_t choice = script_.u8();
        return choice / 64 == 3 ? script_.u16() : (1ULL << (choice % 64U)) + (choice / 64) - 1;
    }

    /// Mostly what RandomWorld uses, so that entries meet. Protobuf lets no bad UTF-8 through.
    std::string text() {
        // clang-format off
        static constexpr std::array words = std::to_array<std::string_view>({
            "", "*", "p0", "p1", "p2", "p3", "p0.1", "p1.2", "t0", "t1", "t3", "b0", "b1", "static",
            "other", "sixteen-letters-x", "10.0.0.1", "10.0.0.2", "10.0.1.2", "10.0.1.255",
            "10.0.9.9", "198.51.100.7", "0.0.0.0", "127.0.0.1", "255.255.255.255", "232.1.1.1",
            "239.255.0.1", "224.0.0.1", "224.0.0.0/4", "232.0.0.0/8", "0.0.0.0/0", "10.0.0.0/8",
            "10.0.1.1/24", "10.0.1.1/31", "10.0.0.2:5000", "10.0.1.2:6000", "232.1.1.1:5004",
            "10.0.0.2:0", "::1", "02:11:22:33:44:00", "02:11:22:33:44:63", "01:00:5e:01:01:01",
            "01:80:c2:00:00:00", "01:00:5e:00:00:00/24", "ff:ff:ff:ff:ff:ff", "00:00:00:00:00:00",
            "no_route", "\xc3\xa9", "\x1b[2J"});
        // clang-format on
        const std::uint8_t choice = script_.u8();
        if (choice < 4 * words.size()) {
            return std::string(words.at(choice / 4));
        }
        std::string letters;
        for (const std::uint8_t byte : script_.take(choice % 32)) {
            letters += static_cast<char>(byte & 0x7fU);
        }
        return letters;
    }

    ByteReader& script_;
};

}  // namespace ramify::fuzzing
