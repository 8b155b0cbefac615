#include "dataplane/api/event_pump.hpp"

#include <pthread.h>

namespace ramify {
namespace {

using namespace std::chrono_literals;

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
    } else {
        v1::PuntedPacket& packet = *event.mutable_packet();
        packet.set_interface(std::string(notice.interface.view()));
        packet.set_punt_class(static_cast<v1::PuntClass>(index_of(topic) + 1));
        packet.set_frame(frame.data(), frame.size());
        packet.set_network_offset(ethernet::header_size);
    }
    return event;
}

}  // namespace

EventPump::EventPump(Engine& engine, EventHub& hub)
    : engine_(engine),
      hub_(hub),
      carrier_([this](const std::stop_token& stop) { carry_reports(stop); }),
      watcher_([this](const std::stop_token& stop) { keep_watch(stop); }) {}

void EventPump::carry_reports(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "reports");
    Exchange& exchange = engine_.exchange();
    const std::stop_callback wake(stop, [&] { exchange.reports_waiting.ring(); });
    while (!stop.stop_requested()) {
        bool carried = false;
        bool expected = false;
        for (std::size_t index = 0; index < topics; ++index) {
            const auto topic = static_cast<Topic>(index);
            expected |= exchange.wants(topic);
            for (Mailbox& mailbox : exchange.mailboxes) {
                carried |= drain(mailbox, topic);
            }
        }
        if (!carried) {
            const bool must_poll = expected && engine_.config().idle == IdlePolicy::poll;
            exchange.reports_waiting.wait(must_poll ? 500us : 1s);
        }
    }
}

bool EventPump::drain(Mailbox& mailbox, Topic topic) {
    if (auto& lost = mailbox.lost[index_of(topic)]; lost != 0) {
        hub_.report_loss(kind_of(topic), lost.exchange(0));
    }
    return mailbox.reports[index_of(topic)].pop(burst_size, [&](const Notice& notice, Bytes frame) {
        hub_.publish(kind_of(topic), make_event(topic, notice, frame));
    }) != 0;
}

void EventPump::keep_watch(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "watch");
    constexpr auto period = 100ms;
    while (!stop.stop_requested()) {
        engine_.writer().read([&](const Tables& tables, const Owners&) { check_links(tables); });
        engine_.writer().find_idle(Clock::now(), 1s / period, [&](auto& key, const Owner& owner) {
            v1::Event event;
            event.mutable_idle()->set_source(key.source_text());
            event.mutable_idle()->set_group(key.groups.to_short_string());
            event.mutable_idle()->set_owner(owner.name);
            hub_.publish(EventKind::idle, std::move(event));
        });
        std::this_thread::sleep_for(period);
    }
}

void EventPump::check_links(const Tables& tables) {
    for (Port* port : engine_.hardware().ports()) {
        if (!port->refresh_link()) {
            continue;
        }
        log::info("{}: link {}", port->info().name, port->link().up ? "up" : "down");
        for (const auto& [name, record] : tables.interfaces.records()) {
            if (record.state->port == port) {
                v1::Event event;
                event.mutable_link()->set_interface(name);
                event.mutable_link()->set_up(port->link().up);
                hub_.publish(EventKind::link, std::move(event));
            }
        }
    }
}

}  // namespace ramify
