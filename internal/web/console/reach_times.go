package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/reports/afteraction"
)

// A reachTable shows the time to reach 50, 90 and 99% of people.
type reachTable struct {
	Heading string
	Rows    []reachRow
	Note    string
}

type reachRow struct {
	Name  string
	Times []string
}

func newReachRow(name string, latency outbox.LatencyPercentiles) reachRow {
	row := reachRow{Name: name}
	for _, percent := range []int{50, 90, 99} {
		if took, reached := latency.To(percent); reached {
			row.Times = append(row.Times, formatDuration(took))
		} else {
			row.Times = append(row.Times, "–")
		}
	}
	return row
}

// TimeToReach has no rows until somebody has been reached.
func (s alertStats) TimeToReach() reachTable {
	if len(s.Times.AnyChannel) == 0 {
		return reachTable{}
	}
	return reachTable{
		Heading: "Time to reach",
		Rows:    []reachRow{newReachRow("By any channel", s.Times.AnyChannel), newReachRow("Not counting email", s.Times.WithoutEmail)},
		Note:    afteraction.ReachDefinition + " A dash is a share that has not been reached.",
	}
}

// ForecastTable has no rows for a message that goes to nobody's own address.
func (p messagePreview) ForecastTable() reachTable {
	f := p.Forecast
	if f.AnyChannel == nil {
		return reachTable{}
	}
	table := reachTable{
		Heading: "Forecast to reach",
		Rows:    []reachRow{newReachRow("By any channel", f.AnyChannel), newReachRow("Not counting email", f.WithoutEmail)},
		Note:    alerts.ForecastAssumptions + " A dash means that too few people have an address.",
	}
	if f.WithoutDevices != nil {
		table.Rows = append(table.Rows, newReachRow("Without email or push", f.WithoutDevices))
	}
	return table
}
