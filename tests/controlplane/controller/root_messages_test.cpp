#include "controlplane/controller/root_messages.hpp"

#include <gmock/gmock.h>

#include "tests/support/results.hpp"

namespace ramify::controller {
namespace {

using central::Answer;
using central::Exchange;
using central::Question;
using test::error_of;

constexpr Group some_group(Address(0xef01'0203));
constexpr Address some_border(0xc000'0201);

Exchange full_exchange() {
    const central::Domain domain{"paris", 7, 8, some_border, {{"oslo", 3}}};
    const central::Part part{some_group, true, true, 9, true, true, {some_border}, "rome"};
    return {.root = "west",
            .sequence = 5,
            .is_full = true,
            .is_periodic = true,
            .wants_dump = true,
            .domains = {{domain, Exchange::News::State::gone, {part}}},
            .backbones = {{some_group, 4, {{"oslo", "paris"}}}},
            .questions = {{"oslo", 1, Question::Kind::create, some_group, some_border, "\xff"}},
            .answers = {{"rome", 2, Answer::Verdict::in_use, some_group}}};
}

TEST(RootMessages, AnExchangeSurvivesTheWire) {
    const Exchange sent = full_exchange();
    const auto heard = value_of(message_of(sent));
    ASSERT_EQ(error_of(heard), "ok");
    EXPECT_EQ(std::tie(heard->root, heard->sequence, heard->backbones),
              std::tie(sent.root, sent.sequence, sent.backbones));
    EXPECT_TRUE(heard->is_full && heard->is_periodic && heard->wants_dump);
    const auto of_news = [](const auto& it) { return std::tie(it.domain, it.state, it.parts); };
    EXPECT_EQ(of_news(heard->domains.at(0)), of_news(sent.domains[0]));
    const auto of_question = [](const Question& it) {
        return std::tie(it.domain, it.id, it.kind, it.group, it.host, it.password);
    };
    EXPECT_EQ(of_question(heard->questions.at(0)), of_question(sent.questions[0]));
    const auto of_answer = [](const Answer& it) {
        return std::tie(it.domain, it.id, it.verdict, it.next_free);
    };
    EXPECT_EQ(of_answer(heard->answers.at(0)), of_answer(sent.answers[0]));
}

TEST(RootMessages, AnOrderSurvivesTheWire) {
    const central::ToGateway sent{{{some_group, "paris", true, {{"oslo", some_border}}}}};
    const auto heard = value_of(message_of(sent));
    ASSERT_EQ(error_of(heard), "ok");
    EXPECT_EQ(heard->orders, sent.orders);
}

TEST(RootMessages, WhatCannotBeReadIsRefused) {
    using Spoil = void (*)(v1::ExchangeRequest&);
    const std::vector<std::pair<Spoil, std::string>> faults{
        {[](auto& it) { it.set_root("a\nb"); }, "root: "},
        {[](auto& it) { it.mutable_domains(0)->clear_state(); }, "domains: state: 0"},
        {[](auto& it) { it.mutable_domains(0)->add_parts(); }, "domains: parts: "},
        {[](auto& it) { it.mutable_backbones(0)->set_group("10.0.0.1"); }, "backbones: "},
        {[](auto& it) { it.mutable_questions(0)->set_password(std::string(257, 'a')); }, "limit"},
    };
    for (const auto& [spoil, text] : faults) {
        v1::ExchangeRequest message = message_of(full_exchange());
        spoil(message);
        EXPECT_THAT(error_of(value_of(message)), testing::HasSubstr(text));
    }
}

}  // namespace
}  // namespace ramify::controller
