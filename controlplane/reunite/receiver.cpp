#include "controlplane/reunite/receiver.hpp"

#include "controlplane/reunite/cookies.hpp"

namespace ramify::control::reunite {
namespace {

constexpr Duration first_retry = std::chrono::milliseconds(250);
/// Whoever knows the port can send a BRANCH, and so choose where the answer goes.
constexpr std::uint32_t forced_joins_per_second = 1000;

}  // namespace

Receiver::Receiver(Endpoint root, Endpoint own, Scheduler& scheduler, std::uint32_t seed, Send send)
    : root_(root),
      own_(own),
      scheduler_(scheduler),
      send_(std::move(send)),
      random_(seed),
      token_(random_token()),
      retry_(first_retry),
      last_settled_(scheduler.now()),
      joining_(scheduler, [this] { join(); }),
      hearing_(scheduler, [this] {
          is_settled_ = false;
          heard_refresh_ = Timers::longest;
      }) {
    joining_.start({});
}

void Receiver::receive(const Packet& packet) {
    if (packet.root != root_) {
        return;
    }
    if (const auto* tree = std::get_if<Tree>(&packet.body)) {
        heed(*tree);
    } else if (const auto* challenge = std::get_if<Challenge>(&packet.body)) {
        answer(*challenge);
    } else if (const auto* branch = std::get_if<Branch>(&packet.body);
               branch != nullptr && answers_.spend(scheduler_.now(), forced_joins_per_second)) {
        send_(own_, branch->offer.node, {root_, ForcedJoin{*branch}});
    }
}

/// A stale TREE does not bring the next JOIN forward. All who hear it would then ask at once,
/// before any had marked the way for the others (section 6.1).
void Receiver::join() {
    send_(own_, root_, {root_, Join{.token = token_, .urgent = is_urgent()}});
    const Duration refresh = std::min(timers_.refresh, heard_refresh_);
    const Duration period = is_settled_ ? refresh : std::min(retry_, refresh / 2);
    retry_ = std::min(2 * retry_, Timers::longest);
    joining_.start(period * std::uniform_int_distribution(800, 950)(random_) / 1000);
}

bool Receiver::is_urgent() const {
    return scheduler_.now() - last_settled_ > timers_.refresh * 5 / 4;
}

void Receiver::heed(const Tree& tree) {
    // Anybody can forge a TREE, so one may hurry the JOINs until the next, and never slow them.
    heard_refresh_ = tree.timers.refresh;
    joining_.start_within(heard_refresh_);
    hearing_.start(timers_.to1);
    retry_ = Timers::longest;
    is_settled_ = !tree.stale;
    if (is_settled_) {
        last_settled_ = scheduler_.now();
    }
}

void Receiver::answer(const Challenge& challenge) {
    if (challenge.token != token_) {
        return;
    }
    const Offer& offer = challenge.offer;
    send_(own_, offer.node != Endpoint() ? offer.node : root_,
          {root_, Join{token_, Join::Answer{challenge.cookie, offer}, is_urgent()}});
    timers_ = offer.timers;
    joining_.start_within(timers_.refresh);
}

}  // namespace ramify::control::reunite
