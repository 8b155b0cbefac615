#include "controlplane/controller/term.hpp"

#include "controlplane/controller/dial.hpp"
#include "controlplane/router/update_text.hpp"

namespace ramify::controller {
namespace {

void log_batch(const std::string& router, const central::Batch& batch) {
    if (log::level() != log::Level::debug) {
        return;
    }
    for (const Update& update : batch.updates) {
        log::debug("{}: {}", router, control::describe_update(update));
    }
}

}  // namespace

Term::Term(const GatewaySettings& settings, Threads threads, Mandate mandate)
    : settings_(settings),
      threads_(threads),
      store_(std::move(mandate.store)),
      resign_(std::move(mandate.resign)),
      settle_(threads.loop.scheduler(),
              [this] {
                  if (open_stores_.empty()) {
                      store({}, [](const Result<>&) {});
                  }
              }),
      gateway_(settings, threads.loop.scheduler(), *this, mandate.records, mandate.election_id),
      context_{settings,
               threads.loop.scheduler(),
               threads.completions,
               dialer_,
               gateway_,
               mandate.election_id,
               [this](Error why) {
                   why.message += "; if etcd has been rebuilt, raise election_offset in [etcd]";
                   resign(std::move(why));
               }} {
    for (central::RouterIndex router = 0; router < settings.routers.size(); ++router) {
        tables_.emplace_back(context_, router);
        reports_.emplace_back(context_, router);
        if (settings.routers[router].protocol_border) {
            borders_.try_emplace(router, context_, router);
        }
    }
}

void Term::write(central::RouterIndex router, central::Batch batch) {
    log_batch(settings_.routers.at(router).name, batch);
    tables_.at(router).write(batch);
}

void Term::send(central::RouterIndex router, const std::string& interface, control::Octets packet) {
    tables_.at(router).send(interface, packet);
}

void Term::write_border(central::RouterIndex router, const control::border::FactBatch& batch) {
    borders_.at(router).write(batch);
}

void Term::read_ospf(central::RouterIndex router) {
    reports_.at(router).read_ospf();
}

void Term::store(central::RecordChanges changes, std::function<void(Result<>)> done) {
    for (const auto& [key, value] : changes) {  // A value may hold a password's digest.
        log::debug("{} the record {}", value ? "storing" : "deleting", key);
    }
    open_stores_.push_back(std::move(done));
    threads_.storage.post([&loop = threads_.loop, self = std::weak_ptr(self_), target = store_,
                           changes = std::move(changes)] {
        if (self.expired()) {
            return;
        }
        loop.post([self, result = target->store(changes)] {
            if (!self.expired()) {
                Term& term = **self.lock();
                term.finish_store(result);
            }
        });
    });
}

/// After a failure it stores until that works, so that what failed does not outlast the term.
void Term::finish_store(Result<> result) {
    const std::function<void(Result<>)> done = std::move(open_stores_.front());
    open_stores_.pop_front();
    if (result) {
        trouble_.clear();
        settle_.stop();
    } else {
        if (result.error().code == ErrorCode::outdated) {
            resign(result.error());
        } else if (trouble_.empty()) {
            log::warning("cannot store: {}", result.error().message);
        }
        trouble_ = result.error().message;
        result.error().code = ErrorCode::unavailable;
        settle_.start(redial_delay(threads_.loop.scheduler()));
    }
    done(std::move(result));
}

void Term::resign(Error why) {
    if (!resigning_) {
        resigning_.emplace(threads_.loop.scheduler(),
                           [tell = resign_, why = std::move(why)] { tell(why); });
        resigning_->start(Duration::zero());
    }
}

void Term::attach(std::size_t root) {
    RootLink::Handlers handlers{
        [this](central::ToGateway message) { gateway_.receive(std::move(message)); },
        [this](std::string_view why) { gateway_.detached(why); }};
    root_.emplace(threads_.loop.scheduler(), threads_.completions, dialer_,
                  settings_.roots.at(root), std::move(handlers));
}

void Term::tell_root(central::ToRoot message) {
    if (root_) {
        root_->tell(message);
    }
}

/// A step of the system's clock must not look like a pause.
std::chrono::system_clock::time_point Term::wall_time() const {
    return wall_start_ + (std::chrono::steady_clock::now() - start_);
}

void Term::log(log::Level level, std::string_view message) {
    log::write(level, message);
}

}  // namespace ramify::controller
