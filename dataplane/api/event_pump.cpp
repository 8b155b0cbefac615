#include "dataplane/api/event_pump.hpp"

#include <pthread.h>

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr auto watch_period = 100ms;
/// Few, so that a flood of one topic delays the others little.
constexpr std::size_t reports_a_turn = 32;

static_assert(v1::PuntClass_MAX == punt_classes, "PuntClass is the message's value less one");

void describe_flow(const Notice& notice, auto& message) {
    message.set_source(notice.flow.source.to_string());
    message.set_group(notice.flow.group.to_string());
    message.set_interface(std::string(notice.interface.view()));
}

v1::Event make_event(Topic topic, const Notice& notice, Bytes frame) {
    v1::Event event;
    if (topic == Topic::miss) {
        describe_flow(notice, *event.mutable_miss());
    } else if (topic == Topic::wrong_input) {
        describe_flow(notice, *event.mutable_wrong_input());
    } else if (topic == Topic::unwanted) {
        describe_flow(notice, *event.mutable_unwanted());
    } else if (topic == Topic::neighbor_wanted) {
        event.mutable_neighbor_wanted()->set_interface(std::string(notice.interface.view()));
        event.mutable_neighbor_wanted()->set_address(notice.flow.source.to_string());
    } else {
        v1::PuntedPacket& packet = *event.mutable_packet();
        packet.set_interface(std::string(notice.interface.view()));
        packet.set_punt_class(static_cast<v1::PuntClass>(index_of(topic) + 1));
        packet.set_frame(frame.data(), frame.size());
        packet.set_network_offset(ethernet::header_size);
    }
    return event;
}

std::jthread watch(const char* name, std::function<void()> check) {
    return std::jthread([name, check = std::move(check)](const std::stop_token& stop) {
        ::pthread_setname_np(::pthread_self(), name);
        while (!stop.stop_requested()) {
            check();
            std::this_thread::sleep_for(watch_period);
        }
    });
}

}  // namespace

EventPump::EventPump(Engine& engine, EventHub& hub)
    : engine_(engine),
      hub_(hub),
      carrier_([this](const std::stop_token& stop) { carry_reports(stop); }),
      link_watcher_(watch("links", [this] { check_links(); })),
      table_watcher_(watch("watch", [this] { check_tables(); })) {}

void EventPump::carry_reports(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "reports");
    Exchange& exchange = engine_.exchange();
    const std::stop_callback wake(stop, [&] { exchange.reports_waiting.ring(); });
    while (!stop.stop_requested()) {
        if (!drain_all()) {
            exchange.await_reports([&] { return drain_all(); });
        }
    }
}

bool EventPump::drain_all() {
    bool carried = false;
    for (std::size_t topic = 0; topic < topics; ++topic) {
        for (Mailbox& mailbox : engine_.exchange().mailboxes) {
            carried |= drain(mailbox, static_cast<Topic>(topic));
        }
    }
    return carried;
}

bool EventPump::drain(Mailbox& mailbox, Topic topic) {
    if (auto& lost = mailbox.lost[index_of(topic)]; lost != 0) {
        hub_.report_loss(kind_of(topic), lost.exchange(0));
    }
    const auto carry = [&](const Notice& notice, Bytes frame) {
        if (topic == Topic::miss || topic == Topic::wrong_input) {
            log::debug("{}: ({}, {}) {}", notice.interface.view(), notice.flow.source,
                       notice.flow.group,
                       topic == Topic::miss ? "has no route" : "is not its route's input");
        }
        using enum EventHub::Audience;
        const auto audience = engine_.exchange().wants(topic)
                                  ? hub_.publish(kind_of(topic), make_event(topic, notice, frame))
                                  : nobody;
        const bool has_reached_twin = audience != claimant && is_for_twin(topic) &&
                                      engine_.hand_to_linux(notice.interface.view(), frame);
        // An undeliverable packet has been counted already.
        if (audience == nobody && !has_reached_twin && index_of(topic) < punt_classes &&
            topic != topic_of(PuntClass::undeliverable)) {
            engine_.unheard_punts().add(1);
            engine_.exchange().captures.dropped({}, no_port, DropReason::no_subscriber, frame);
        }
    };
    return mailbox.reports[index_of(topic)].pop(reports_a_turn, carry) != 0;
}

void EventPump::check_links() {
    const std::scoped_lock lock(engine_.device_mutex());
    for (Port* const& port : engine_.hardware().ports()) {
        if (port->refresh_link()) {
            log::info("{}: link {}", port->info().name, port->link().up ? "up" : "down");
            engine_.twins().follow_link(*port);
            announce_link(*port);
            if (!port->link().up) {
                fallen_.fetch_or(1U << (&port - engine_.hardware().ports().data()));
            }
        }
    }
}

void EventPump::announce_link(const Port& port) {
    for (const auto& interface : engine_.directory().all()) {
        if (interface->port == &port) {
            v1::Event event;
            event.mutable_link()->set_interface(std::string(interface->name.view()));
            event.mutable_link()->set_up(port.link().up);
            hub_.publish(EventKind::link, std::move(event));
        }
    }
}

void EventPump::check_tables() {
    for (std::uint32_t ports = fallen_.exchange(0); ports != 0; ports &= ports - 1) {
        engine_.writer().flush_stations(*engine_.hardware().ports()[std::countr_zero(ports)]);
    }
    engine_.writer().age_stations(Clock::now());
    engine_.writer().read([&](const Tables& tables, const Owners&) {
        hub_.publish({.interfaces = engine_.twins().revive(tables)});
    });
    engine_.writer().find_idle(Clock::now(), 1s / watch_period, [&](auto& key, const Owner& owner) {
        v1::Event event;
        event.mutable_idle()->set_source(key.source_text());
        event.mutable_idle()->set_group(key.groups.to_short_string());
        event.mutable_idle()->set_owner(owner.name);
        hub_.publish(EventKind::idle, std::move(event));
    });
}

}  // namespace ramify
