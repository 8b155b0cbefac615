#include "controlplane/reunite/root.hpp"

#include "controlplane/reunite/budget.hpp"
#include "controlplane/reunite/counters.hpp"
#include "controlplane/reunite/keys.hpp"
#include "controlplane/reunite/receiver_list.hpp"

namespace ramify::control::reunite {

class Root::Parts {
public:
    Parts(RootSettings settings, Scheduler& scheduler, Driver driver)
        : settings_(std::move(settings)),
          scheduler_(scheduler),
          driver_(std::move(driver)),
          keys_(settings_.keys),
          rounds_(scheduler, [this] { start_round(); }) {
        start_round();
    }

    void receive(Endpoint source, Endpoint destination, Bytes payload) {
        const auto packet = Packet::parse(payload);
        if (!packet) {
            ++counters[packet.error()];
        } else if (packet->root != destination || source.port == 0) {
            ++counters[malformed];
        } else if (const auto* join = std::get_if<Join>(&packet->body)) {
            ++counters[joins_received];
            on_join({packet->root, source, join->token}, *join);
        } else if (const auto* forced = std::get_if<ForcedJoin>(&packet->body)) {
            ++counters[forced_joins_received];
            on_forced_join({packet->root, forced->branch.receiver, forced->branch.token});
        }
    }

    void shut_down() {
        rounds_.stop();
        for (const Target& target : targets()) {
            send_tree(target.root, target.receiver, false);
        }
    }

    const std::vector<Target>& targets() {
        if (std::exchange(has_changed_, false)) {
            targets_.clear();
            for (const auto& [root, list] : groups_) {
                for (const auto& [receiver, member] : list.members()) {
                    targets_.push_back({root, receiver, member.alive});
                }
            }
        }
        return targets_;
    }

    Counters counters;

private:
    using Member = ReceiverList::Member;

    void on_join(const Applicant& applicant, const Join& join) {
        if (!is_allowed(applicant)) {
            return;
        }
        const auto proof =
            join.answer ? cookies_.check(applicant, *join.answer, scheduler_.now()) : std::nullopt;
        const ReceiverList* list = list_of(applicant.root);
        const Admission admission =
            proof.value_or(list != nullptr ? list->admission_of(applicant) : Admission::chosen);
        if (admission == Admission::chosen && !join.urgent && send_branch(applicant)) {
            return;
        }
        if (proof) {
            admit(applicant, admission);
        } else {
            refresh_or_challenge(applicant, admission);
        }
    }

    void on_forced_join(const Applicant& applicant) {
        if (settings_.variant == ReuniteVariant::two && is_allowed(applicant)) {
            refresh_or_challenge(applicant, Admission::forced);
        }
    }

    bool is_allowed(const Applicant& applicant) {
        // A receiver with the root's own endpoint would be sent the root's packets for ever.
        const bool is_allowed = applicant.receiver != applicant.root &&
                                passes(settings_.receivers, applicant.receiver.address);
        if (!is_allowed) {
            ++counters[receiver_denied];
        }
        return is_allowed;
    }

    /// REUNITE II. False if the receiver's way parts from all the others' right here.
    bool send_branch(const Applicant& applicant) {
        const ReceiverList* list = list_of(applicant.root);
        const auto companion =
            settings_.variant == ReuniteVariant::two && list != nullptr && !list->is_back(applicant)
                ? list->companion_of(applicant.receiver, way_to(applicant.receiver))
                : std::nullopt;
        // Receivers with asymmetric routes are refreshed this way, so it cannot take join_rate.
        if (companion) {
            const Offer here{applicant.root, {}, settings_.timers};
            driver_.send(applicant.root, *companion,
                         {applicant.root, Branch{applicant.token, applicant.receiver, here}});
        }
        return companion.has_value();
    }

    void refresh_or_challenge(const Applicant& applicant, Admission admission) {
        Member* member = recognise(applicant);
        if (member != nullptr && !list_of(applicant.root)->needs_proof(*member)) {
            member->admission = admission;
            member->way = way_to(applicant.receiver);
            if (list_of(applicant.root)->refresh(*member, settings_.timers)) {
                announce(applicant.root, applicant.receiver, true);
            }
        } else if (member != nullptr || (is_within_rate() && has_room(applicant))) {
            ++counters[challenges_sent];
            const Offer here{
                admission == Admission::forced ? applicant.root : Endpoint(), {}, settings_.timers};
            driver_.send(
                applicant.root, applicant.receiver,
                {applicant.root, cookies_.challenge(applicant, here, admission, scheduler_.now())});
        }
    }

    void admit(const Applicant& applicant, Admission admission) {
        if (!has_room(applicant)) {
            return;
        }
        const Endpoint root = applicant.root;
        const auto observer = [this, root](Endpoint receiver, ReceiverList::Change change) {
            on_timeout(root, receiver, change);
        };
        ReceiverList& list = groups_.try_emplace(root, scheduler_, observer).first->second;
        if (list.find(applicant.receiver) == nullptr) {
            ++counters[receivers_joined];
        }
        list.admit(applicant.receiver, applicant.token, admission, settings_.timers).way =
            way_to(applicant.receiver);
        announce(root, applicant.receiver, true);
    }

    void on_timeout(Endpoint root, Endpoint receiver, ReceiverList::Change change) {
        if (change == ReceiverList::Change::died) {
            announce(root, receiver, false);
            return;
        }
        has_changed_ = true;
        if (groups_.at(root).empty()) {
            groups_.erase(root);
        }
    }

    bool has_room(const Applicant& applicant) {
        ReceiverList* list = list_of(applicant.root);
        if (list != nullptr && list->find(applicant.receiver) != nullptr) {
            return true;
        }
        if (is_full(targets(), settings_.max_receivers) ||
            (list != nullptr &&
             is_full(list->on(applicant.receiver.address), settings_.max_receivers_per_host))) {
            ++counters[too_many_receivers];
            return false;
        }
        return true;
    }

    /// Those who have left do not count, up to as many again: their dependants need their place
    /// before their packets end.
    static bool is_full(const auto& receivers, std::ptrdiff_t limit) {
        const std::ptrdiff_t all = std::ranges::distance(receivers);
        const auto is_alive = [](const auto& each) { return each.alive; };
        return all >= 2 * limit ||
               (all >= limit && std::ranges::count_if(receivers, is_alive) >= limit);
    }

    bool is_within_rate() {
        const bool is_within = budget_.spend(scheduler_.now(), settings_.join_rate);
        if (!is_within) {
            ++counters[over_rate];
        }
        return is_within;
    }

    void start_round() {
        const auto wall = settings_.epoch.time_since_epoch() + scheduler_.now().time_since_epoch();
        stamp_ = static_cast<Stamp>(std::chrono::floor<Duration>(wall).count());
        for (const Target& target : targets()) {
            send_tree(target.root, target.receiver, target.alive);
        }
        rounds_.start(settings_.timers.refresh);
    }

    /// Tells of a change without waiting for the next round (section 6.1).
    void announce(Endpoint root, Endpoint receiver, bool alive) {
        has_changed_ = true;
        send_tree(root, receiver, alive);
    }

    void send_tree(Endpoint root, Endpoint receiver, bool alive) const {
        Tree tree{receiver, !alive, settings_.timers, stamp_};
        keys_.sign(root, tree);
        driver_.send(root, receiver, {root, std::move(tree)});
    }

    ReceiverList* list_of(Endpoint root) {
        const auto found = groups_.find(root);
        return found != groups_.end() ? &found->second : nullptr;
    }

    Member* recognise(const Applicant& applicant) {
        ReceiverList* list = list_of(applicant.root);
        return list != nullptr ? list->recognise(applicant) : nullptr;
    }

    Way way_to(Endpoint receiver) const {
        const bool matters = settings_.variant == ReuniteVariant::two && driver_.way_to;
        return {.next_hop = matters ? driver_.way_to(receiver.address) : Address()};
    }

    RootSettings settings_;
    Scheduler& scheduler_;
    Driver driver_;
    Keys keys_;
    Cookies cookies_;
    Budget budget_;
    std::map<Endpoint, ReceiverList> groups_;
    std::vector<Target> targets_;
    bool has_changed_ = false;
    Stamp stamp_{};
    Timer rounds_;
};

Root::Root(RootSettings settings, Scheduler& scheduler, Driver driver)
    : parts_(std::make_unique<Parts>(std::move(settings), scheduler, std::move(driver))) {}

Root::~Root() = default;

void Root::receive(Endpoint source, Endpoint destination, Bytes payload) {
    parts_->receive(source, destination, payload);
}

void Root::shut_down() {
    parts_->shut_down();
}

const std::vector<Root::Target>& Root::targets() const {
    return parts_->targets();
}

const Counters& Root::counters() const {
    return parts_->counters;
}

}  // namespace ramify::control::reunite
