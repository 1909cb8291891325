// An ordinary event-heap simulator: a plant of units that wear out and are mended, each by a crew of its own.
#pragma once

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

class Plant {
public:
    // Lives are Weibull with the shape 2, and repairs lognormal with the mean 1.
    template <class Generator>
    Plant(int units, double mean_life, Generator &generator) : scale_(mean_life / std::tgamma(1.5)) {
        for (int unit = 0; unit < units; unit++) schedule({life_beyond(0, generator), 0, true});
    }

    // Handles the next event, and returns the time until it.
    template <class Generator> double step(Generator &generator) {
        std::pop_heap(events_.begin(), events_.end());
        const Event event = events_.back();
        events_.pop_back();
        const double elapsed = event.due - now_;
        now_ = event.due;
        down_ += event.is_failure ? 1 : -1;
        const double delay =
            event.is_failure ? std::lognormal_distribution<>(-0.125, 0.5)(generator) : life_beyond(0, generator);
        schedule({now_ + delay, now_, !event.is_failure});
        return elapsed;
    }

    // The one function that is added for rarenet: it draws each pending failure anew, given the unit's age.
    template <class Generator> void redraw(Generator &generator) {
        for (Event &event : events_) {
            if (event.is_failure) event.due = std::max(now_, event.since + life_beyond(now_ - event.since, generator));
        }
        std::make_heap(events_.begin(), events_.end());
    }

    int down() const { return down_; }

private:
    struct Event {
        double due, since;
        bool is_failure;

        // The heap keeps the earliest on top.
        bool operator<(const Event &other) const { return due > other.due; }
    };

    void schedule(const Event &event) {
        events_.push_back(event);
        std::push_heap(events_.begin(), events_.end());
    }

    // The length of a life that has lasted to this age.
    template <class Generator> double life_beyond(double age, Generator &generator) const {
        return std::sqrt(age * age + scale_ * scale_ * std::exponential_distribution<>()(generator));
    }

    std::vector<Event> events_;
    double scale_, now_ = 0;
    int down_ = 0;
};
