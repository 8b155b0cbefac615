#include "controlplane/controller/root_messages.hpp"

#include "common/controller_file.hpp"
#include "controlplane/controller/fields.hpp"
#include "rpc/codec.hpp"

namespace ramify::controller {
namespace {

using central::Answer;
using central::Exchange;
using central::Question;

/// The API's enumerators follow ours, after one for "unspecified".
template <class Wire>
Wire wire_enum(auto value) {
    return static_cast<Wire>(std::to_underlying(value) + 1);
}

template <class Enum>
Result<Enum> own_enum(std::string_view field, int value, Enum last) {
    if (value < 1 || value > std::to_underlying(last) + 1) {
        return invalid("{}: {} is not known to this release", field, value);
    }
    return static_cast<Enum>(value - 1);
}

Result<std::string> name_from(const std::string& text) {
    TRY(validate_name(text, controller_name_length));
    return text;
}

Result<std::string> optional_name_from(const std::string& text) {
    return text.empty() ? Result<std::string>() : name_from(text);
}

template <class Message>
void add_each(const auto& values, google::protobuf::RepeatedPtrField<Message>& messages,
              auto convert) {
    for (const auto& value : values) {
        messages.Add(convert(value));
    }
}

v1::Domain domain_message(const central::Domain& domain) {
    v1::Domain message;
    message.set_name(domain.name);
    message.set_term(domain.term);
    message.set_since(domain.since);
    message.set_border(text_or_empty(domain.border));
    for (const auto& [name, distance] : domain.distances) {
        (*message.mutable_distances())[name] = distance;
    }
    return message;
}

Result<central::Domain> domain_from(const v1::Domain& message) {
    central::Domain domain{.term = message.term(), .since = message.since()};
    domain.name = TRY(within("domain", name_from(message.name())));
    domain.border = TRY(within("border", parse_optional<Address>(message.border())));
    if (message.distances().size() > limits::domains) {
        return invalid("distances: the limit is {}", limits::domains);
    }
    for (const auto& each : message.distances()) {
        const std::string name = TRY(within("distances", name_from(each.first)));
        domain.distances[name] = TRY(narrow<std::uint16_t>("distances", each.second));
    }
    return domain;
}

v1::Part part_message(const central::Part& part) {
    v1::Part message;
    message.set_group(part.group.to_string());
    message.set_wanted(part.wanted);
    message.set_admitted(part.admitted);
    message.set_created(part.created);
    message.set_restricted(part.restricted);
    message.set_urgent(part.urgent);
    message.set_closed_by(part.closed_by);
    add_texts(part.peers, *message.mutable_peers());
    return message;
}

Result<central::Part> part_from(const v1::Part& message) {
    central::Part part{.wanted = message.wanted(),
                       .admitted = message.admitted(),
                       .created = message.created(),
                       .restricted = message.restricted(),
                       .urgent = message.urgent()};
    part.group = TRY(Group::parse(message.group()));
    part.closed_by = TRY(optional_name_from(message.closed_by()));
    part.peers = TRY(parse_each(message.peers(), Address::parse));
    return part;
}

v1::Order order_message(const central::Order& order) {
    v1::Order message;
    message.set_group(order.group.to_string());
    message.set_creator(order.creator);
    message.set_created(order.created);
    message.set_restricted(order.restricted);
    for (const central::Order::Peer& peer : order.peers) {
        *message.add_peers() = message_of(peer);
    }
    return message;
}

Result<central::Order::Peer> peer_from(const v1::Border& message) {
    central::Order::Peer peer;
    peer.domain = TRY(optional_name_from(message.domain()));
    peer.border = TRY(Address::parse(message.address()));
    return peer;
}

Result<central::Order> order_from(const v1::Order& message) {
    central::Order order{.restricted = message.restricted(), .created = message.created()};
    order.group = TRY(Group::parse(message.group()));
    order.creator = TRY(optional_name_from(message.creator()));
    order.peers = TRY(parse_each(message.peers(), peer_from));
    return order;
}

v1::Question question_message(const Question& question) {
    v1::Question message;
    message.set_domain(question.domain);
    message.set_id(question.id);
    message.set_kind(wire_enum<v1::QuestionKind>(question.kind));
    message.set_group(question.group.to_string());
    message.set_host(question.host == Address() ? "" : question.host.to_string());
    message.set_password(question.password);
    return message;
}

Result<Question> question_from(const v1::Question& message) {
    if (message.password().size() > limits::secret_length) {
        return invalid("password: the limit is {} bytes", limits::secret_length);
    }
    Question question{.id = message.id(), .password = message.password()};
    question.domain = TRY(optional_name_from(message.domain()));
    question.kind = TRY(own_enum("kind", message.kind(), Question::Kind::join));
    question.group = TRY(Group::parse(message.group()));
    question.host = TRY(parse_optional<Address>(message.host())).value_or(Address());
    return question;
}

v1::Answer answer_message(const Answer& answer) {
    v1::Answer message;
    message.set_domain(answer.domain);
    message.set_id(answer.id);
    message.set_created(answer.created);
    message.set_verdict(wire_enum<v1::Verdict>(answer.verdict));
    message.set_next_free(answer.next_free == Group() ? "" : answer.next_free.to_string());
    return message;
}

Result<Answer> answer_from(const v1::Answer& message) {
    Answer answer{.id = message.id(), .created = message.created()};
    answer.domain = TRY(optional_name_from(message.domain()));
    answer.verdict = TRY(own_enum("verdict", message.verdict(), Answer::Verdict::in_use));
    answer.next_free = TRY(parse_optional<Group>(message.next_free())).value_or(Group());
    return answer;
}

v1::DomainNews news_message(const Exchange::News& news) {
    v1::DomainNews message;
    *message.mutable_domain() = domain_message(news.domain);
    message.set_state(wire_enum<v1::Attachment>(news.state));
    add_each(news.parts, *message.mutable_parts(), part_message);
    return message;
}

Result<Exchange::News> news_from(const v1::DomainNews& message) {
    Exchange::News news;
    news.domain = TRY(domain_from(message.domain()));
    news.state = TRY(own_enum("state", message.state(), Exchange::News::State::gone));
    news.parts = TRY(within("parts", parse_each(message.parts(), part_from)));
    return news;
}

v1::Backbone backbone_message(const central::Backbone& backbone) {
    v1::Backbone message;
    message.set_group(backbone.group.to_string());
    message.set_version(backbone.version);
    for (const auto& [one, other] : backbone.tunnels) {
        v1::Backbone::Tunnel& tunnel = *message.add_tunnels();
        tunnel.set_one(one);
        tunnel.set_other(other);
    }
    return message;
}

Result<central::Backbone> backbone_from(const v1::Backbone& message) {
    central::Backbone backbone{.version = message.version()};
    backbone.group = TRY(Group::parse(message.group()));
    for (const v1::Backbone::Tunnel& tunnel : message.tunnels()) {
        auto& [one, other] = backbone.tunnels.emplace_back();
        one = TRY(name_from(tunnel.one()));
        other = TRY(name_from(tunnel.other()));
    }
    return backbone;
}

/// All three messages carry questions and answers.
void encode_dialogue(const auto& value, auto& message) {
    add_each(value.questions, *message.mutable_questions(), question_message);
    add_each(value.answers, *message.mutable_answers(), answer_message);
}

Result<> decode_dialogue(const auto& message, auto& value) {
    value.questions = TRY(within("questions", parse_each(message.questions(), question_from)));
    value.answers = TRY(within("answers", parse_each(message.answers(), answer_from)));
    return {};
}

}  // namespace

v1::Border message_of(const central::Order::Peer& peer) {
    v1::Border message;
    message.set_domain(peer.domain);
    message.set_address(peer.border.to_string());
    return message;
}

v1::ToRoot message_of(const central::ToRoot& told) {
    v1::ToRoot message;
    *message.mutable_domain() = domain_message(told.domain);
    message.set_full(told.is_full);
    add_each(told.parts, *message.mutable_parts(), part_message);
    encode_dialogue(told, message);
    return message;
}

v1::ToGateway message_of(const central::ToGateway& told) {
    v1::ToGateway message;
    add_each(told.orders, *message.mutable_orders(), order_message);
    encode_dialogue(told, message);
    return message;
}

v1::ExchangeRequest message_of(const Exchange& exchange) {
    v1::ExchangeRequest message;
    message.set_root(exchange.root);
    message.set_sequence(exchange.sequence);
    message.set_full(exchange.is_full);
    message.set_periodic(exchange.is_periodic);
    message.set_wants_dump(exchange.wants_dump);
    add_each(exchange.domains, *message.mutable_domains(), news_message);
    add_each(exchange.backbones, *message.mutable_backbones(), backbone_message);
    encode_dialogue(exchange, message);
    return message;
}

Result<central::ToRoot> value_of(const v1::ToRoot& message) {
    central::ToRoot told{.is_full = message.full()};
    told.domain = TRY(domain_from(message.domain()));
    told.parts = TRY(within("parts", parse_each(message.parts(), part_from)));
    TRY(decode_dialogue(message, told));
    return told;
}

Result<central::ToGateway> value_of(const v1::ToGateway& message) {
    central::ToGateway told;
    told.orders = TRY(within("orders", parse_each(message.orders(), order_from)));
    TRY(decode_dialogue(message, told));
    return told;
}

Result<Exchange> value_of(const v1::ExchangeRequest& message) {
    Exchange exchange{.sequence = message.sequence(),
                      .is_full = message.full(),
                      .is_periodic = message.periodic(),
                      .wants_dump = message.wants_dump()};
    exchange.root = TRY(within("root", name_from(message.root())));
    exchange.domains = TRY(within("domains", parse_each(message.domains(), news_from)));
    exchange.backbones = TRY(within("backbones", parse_each(message.backbones(), backbone_from)));
    TRY(decode_dialogue(message, exchange));
    return exchange;
}

}  // namespace ramify::controller
