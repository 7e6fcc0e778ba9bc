package alerts

import (
	"sort"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/notify"
)

// A channel with no rate limit still takes time. These rates are well below what Tocsin itself can send.
const (
	assumedPushesPerSecond = 500
	assumedOthersPerSecond = 100
)

// ForecastAssumptions is shown with every forecast.
const ForecastAssumptions = "This is a best case. It assumes that every address works, " +
	"that every enrolled device shows the push, " +
	"and that nothing else is being sent. Reached does not mean read."

// A Forecast is how long an alert should take to reach each percentage of its audience.
// Each list ends early if the roster may not have addresses for the rest.
type Forecast struct {
	AnyChannel outbox.LatencyPercentiles
	// WithoutEmail counts only what makes a phone or a device alert its owner.
	WithoutEmail outbox.LatencyPercentiles
	// WithoutDevices is WithoutEmail if no device confirms. It is nil unless there are any devices.
	WithoutDevices outbox.LatencyPercentiles
}

// A channelForecast is one channel's part in a forecast.
type channelForecast struct {
	channel notify.Kind
	// share is the part of the audience that has an address, from 0 to 1.
	share   float64
	seconds float64
}

func forecastOf(p proposal, loads []Workload) (f Forecast) {
	var all, withoutEmail, withoutDevices []channelForecast
	for _, load := range loads {
		if !channels.ReachesPeople(load.Channel) || load.Messages == 0 {
			continue
		}
		one := channelForecastOf(p, load)
		all = append(all, one)
		if channels.ReachesInbox(load.Channel) {
			continue
		}
		withoutEmail = append(withoutEmail, one)
		if !channels.ReachesDevices(load.Channel) {
			withoutDevices = append(withoutDevices, one)
		}
	}
	f.AnyChannel, f.WithoutEmail = forecastPercentiles(all), forecastPercentiles(withoutEmail)
	if len(withoutDevices) < len(withoutEmail) {
		f.WithoutDevices = forecastPercentiles(withoutDevices)
	}
	return f
}

func channelForecastOf(p proposal, load Workload) channelForecast {
	var people, owners int
	for _, count := range p.counts {
		people += count.People
		owners += count.PeopleOn(load.Channel)
	}
	allowed := float64(load.Messages) / float64(load.Messages+load.Withheld)
	one := channelForecast{load.Channel, min(float64(owners)/float64(max(people, 1)), 1) * allowed, load.Takes.Seconds()}
	if one.seconds == 0 && channels.ReachesDevices(load.Channel) {
		one.seconds = float64(load.Messages) / assumedPushesPerSecond
	} else if one.seconds == 0 {
		one.seconds = float64(load.Messages) / assumedOthersPerSecond
	}
	return one
}

// forecastPercentiles promises no more people than the widest channel has, since those who lack one address often lack another.
func forecastPercentiles(used []channelForecast) (percentiles outbox.LatencyPercentiles) {
	const (
		step = 100 * time.Millisecond
		// rounding keeps a share of exactly 99% from falling short of it.
		rounding = 1e-9
	)
	var widest, longest float64
	for _, one := range used {
		widest, longest = max(widest, one.share), max(longest, one.seconds)
	}
	for percent := 0; len(used) > 0 && float64(percent)/100 <= widest+rounding; percent++ {
		steps := sort.Search(int(longest/step.Seconds())+1, func(steps int) bool {
			return shareReached(used, float64(steps)*step.Seconds()) >= float64(percent)/100-rounding
		})
		percentiles = append(percentiles, time.Duration(steps)*step)
	}
	return percentiles
}

// shareReached treats the channels as independent, except that once the pushes are out, texts go only to
// those who have no device.
func shareReached(used []channelForecast, seconds float64) float64 {
	textSeconds := seconds
	for _, one := range used {
		if channels.ReachesDevices(one.channel) && seconds > one.seconds && one.share < 1 {
			textSeconds = one.seconds + (seconds-one.seconds)/(1-one.share)
		}
	}
	unreached := 1.0
	for _, one := range used {
		elapsed := seconds
		if one.channel == notify.SMS {
			elapsed = textSeconds
		}
		unreached *= 1 - one.share*min(elapsed/one.seconds, 1)
	}
	return 1 - unreached
}
