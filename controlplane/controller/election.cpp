#include "controlplane/controller/election.hpp"

#include "common/text.hpp"
#include "controlplane/controller/etcd_store.hpp"

namespace ramify::controller {
namespace {

constexpr std::string_view format_name = "ramify-gateway/";
constexpr std::string_view format_version = "ramify-gateway/1";
constexpr std::chrono::milliseconds watch_interval{100};
constexpr std::chrono::milliseconds renewal_interval{250};
constexpr std::chrono::seconds abstention_time{2};
constexpr int records_a_page = 2048;

}  // namespace

Election::Election(Etcd& etcd, control::Loop& loop, Seat& seat, std::string name)
    : etcd_(etcd), loop_(loop), seat_(seat), name_(std::move(name)) {
    Result<> first = watch();
    if (first && !victory_) {
        first = check_format();
    }
    if (!first && first.error().code != ErrorCode::unavailable) {
        throw StartError("{}", first.error().message);
    }
    publish(first);
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

Election::~Election() {
    thread_.request_stop();
    etcd_.interrupt();
    thread_.join();
    step_down("the process is stopping");
}

void Election::run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
        std::unique_lock lock(mutex_);
        has_resigned_.wait_for(lock, stop, victory_ ? renewal_interval : watch_interval,
                               [this] { return resignation_.has_value(); });
        const std::optional<Error> resignation = resignation_;
        lock.unlock();
        if (resignation) {
            step_down(resignation->message);
            abstention_ = *resignation;
            abstains_until_ = std::chrono::steady_clock::now() + abstention_time;
        }
        const Result<> outcome = victory_ ? defend() : watch();
        if (!stop.stop_requested()) {
            publish(outcome);
        }
    }
}

Result<> Election::watch() {
    leader_.clear();
    if (const auto leader = TRY(etcd_.get(etcd_names::leader))) {
        leader_ = validate_name(leader->value(), controller_name_length) ? leader->value()
                                                                         : quote(leader->value());
        return {};
    }
    if (std::chrono::steady_clock::now() < abstains_until_) {
        return std::unexpected(abstention_);
    }
    TRY(check_format());
    return campaign();
}

/// Only etcd's word ends the term. While there is none, the data planes' fences keep a leader that
/// has been replaced from doing harm.
Result<> Election::defend() {
    const Victory victory = victory_.value_or(Victory());
    if (!TRY(etcd_.renew(victory.lease))) {
        step_down("its lease in etcd has run out");
    } else if (const auto leader = TRY(etcd_.get(etcd_names::leader));
               !leader || leader->created() != victory.revision) {
        step_down("its key in etcd has gone");
    }
    return {};
}

Result<> Election::check_format() {
    const std::string& prefix = etcd_.settings().prefix;
    auto version = TRY(etcd_.get(etcd_names::version));
    if (!version) {
        if (TRY(etcd_.list(prefix, prefix, 1)).items().empty()) {
            etcdserverpb::Transaction transaction;
            require_created(transaction, etcd_.key(etcd_names::version), 0);
            add_put(transaction, etcd_.key(etcd_names::version), format_version);
            TRY(etcd_.commit(transaction));
        }
        version = TRY(etcd_.get(etcd_names::version));
    }
    if (!version || !version->value().starts_with(format_name)) {
        return invalid(
            "the keys under {} in etcd are not a gateway's; set another prefix in [etcd]", prefix);
    }
    if (version->value() != format_version) {
        return fail(ErrorCode::unsupported,
                    "{} in etcd has the format {}, and this release reads only {}; run the release "
                    "that wrote it, or set another prefix to start with no groups",
                    prefix, quote(version->value()), quote(format_version));
    }
    return {};
}

Result<> Election::campaign() {
    const Etcd::Lease lease = TRY(etcd_.grant());
    etcdserverpb::Transaction transaction;
    require_created(transaction, etcd_.key(etcd_names::leader), 0);
    require_value(transaction, etcd_.key(etcd_names::version), etcdserverpb::Condition::EQUAL,
                  format_version);
    add_put(transaction, etcd_.key(etcd_names::leader), name_, lease);
    add_put(transaction, etcd_.key(etcd_names::serial), EtcdStore::serial_text(0));
    const auto outcome = etcd_.commit(transaction);
    Result<> result;
    if (!outcome) {
        result = std::unexpected(outcome.error());
    } else if (outcome->applied()) {
        result = take_office({lease, outcome->header().revision()});
    }
    if (!victory_) {
        etcd_.revoke(lease);
    }
    return result;
}

/// Nobody else can change the records now, so their pages fit together.
Result<> Election::take_office(Victory victory) {
    const std::string folder = etcd_.key(etcd_names::records);
    Mandate mandate{.election_id = victory.revision + etcd_.settings().election_offset};
    for (std::string first = folder; !first.empty();) {
        const etcdserverpb::Found page = TRY(etcd_.list(folder, first, records_a_page));
        for (const etcdserverpb::Item& item : page.items()) {
            mandate.records.emplace(item.key().substr(folder.size()), item.value());
        }
        first = page.has_more() && !page.items().empty() ? page.items().rbegin()->key() + '\0' : "";
        if (!TRY(etcd_.renew(victory.lease))) {
            return fail(ErrorCode::unavailable,
                        "the lease ran out while the records were read; raise lease in [etcd]");
        }
    }
    mandate.store = std::make_shared<EtcdStore>(etcd_, victory.revision, mandate.records);
    mandate.resign = [this](Error why) {
        const std::scoped_lock lock(mutex_);
        resignation_ = std::move(why);
        has_resigned_.notify_one();
    };
    victory_ = victory;
    leader_ = name_;
    loop_.post([this, mandate = std::move(mandate)]() mutable { seat_.lead(std::move(mandate)); });
    return {};
}

/// The gateway goes before the lease does.
void Election::step_down(const std::string& why) {
    loop_.call([&] { seat_.stand_by(why); });
    leader_.clear();
    if (const auto victory = std::exchange(victory_, std::nullopt)) {
        etcd_.revoke(victory->lease);
    }
    const std::scoped_lock lock(mutex_);
    resignation_.reset();
}

void Election::publish(const Result<>& outcome) {
    Seat::News news{leader_};
    if (!outcome) {
        news.trouble = outcome.error().message;
        news.kind = outcome.error().code;
    }
    if (std::exchange(published_, news) != news) {
        loop_.post([this, news] { seat_.hear(news); });
    }
}

}  // namespace ramify::controller
