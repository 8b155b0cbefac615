#pragma once

#include <functional>
#include <vector>

#include <rte_rcu_qsbr.h>

#include "drivers/memory.hpp"

namespace ramify {

/// Lets the writer free what workers may still be reading, without ever making them wait (QSBR).
class Rcu {
public:
    /// A worker's right to read the tables. It starts online.
    class Reader {
    public:
        Reader(Rcu& rcu, std::size_t worker);
        Reader(const Reader&) = delete;
        Reader& operator=(const Reader&) = delete;
        ~Reader();

        /// Declares that the worker holds nothing that it read before.
        void quiesce() { rte_rcu_qsbr_quiescent(state_, id_); }
        /// The same, for as long as it sleeps.
        void go_offline() { rte_rcu_qsbr_thread_offline(state_, id_); }
        void go_online() { rte_rcu_qsbr_thread_online(state_, id_); }

    private:
        rte_rcu_qsbr* state_;
        unsigned id_;
    };

    explicit Rcu(std::size_t workers);

    /// Has the next `synchronize` call `cleanup` and then destroy it with all that it owns.
    void retire(std::move_only_function<void()> cleanup) { retired_.push_back(std::move(cleanup)); }

    /// Returns when every worker sees all changes made so far, and the retired things are gone.
    void synchronize();

    /// The wait alone, which any thread may do.
    void await_readers() const;

private:
    rte_rcu_qsbr* state() const { return static_cast<rte_rcu_qsbr*>(memory_.data()); }

    Pages memory_;
    std::vector<std::move_only_function<void()>> retired_;
};

/// Hands out small dense ids, and reuses one only when no worker can still have it.
template <class Id>
class IdPool {
public:
    IdPool(std::size_t capacity, Rcu& rcu) : capacity_(capacity), rcu_(rcu) {}

    /// The caller keeps fewer than `capacity` in use.
    Id take() {
        if (free_.empty() && issued_ < capacity_) {
            return static_cast<Id>(issued_++);
        }
        if (free_.empty()) {
            rcu_.synchronize();
        }
        const Id id = free_.back();
        free_.pop_back();
        return id;
    }

    void retire(Id id) {
        rcu_.retire([this, id] { free_.push_back(id); });
    }

    /// Every id that was ever taken is below this.
    std::size_t issued() const { return issued_; }

private:
    std::size_t capacity_;
    Rcu& rcu_;
    std::size_t issued_ = 0;
    std::vector<Id> free_;
};

}  // namespace ramify
