// Package config loads the TOML settings file, validates it and fills in defaults. Secrets are read from the
// environment or from files only when they are needed.
package config

import (
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/protocols"
)

// Config is a site's settings, checked and with defaults filled in.
type Config struct {
	File
	Location *time.Location
	Tree     *contacts.Zones
	Quiet    protocols.QuietHours
	// folder is where relative paths start.
	folder string
}

// File mirrors the settings file.
type File struct {
	Name       string `toml:"name"`
	Timezone   string `toml:"timezone"`
	Listen     string `toml:"listen"`
	PublicURL  string `toml:"public_url"`
	Database   string `toml:"database"`
	QuietHours string `toml:"quiet_hours"`
	Templates  string `toml:"templates"`

	Zones  []Zone `toml:"zones"`
	Alerts Alerts `toml:"alerts"`
	Alarms Alarms `toml:"alarms"`
	EOC    EOC    `toml:"eoc"`

	ProviderSections
	ServerSections
	SignInSections
	MaintenanceSections
	PagingSections
	RosterSections
	AdvisorySections
	DrillSections
	RecordSections
	IntakeSections
	PublishSections
	AppSections
}

// Zone is one [[zones]] entry.
type Zone struct {
	ID     string `toml:"id"`
	Name   string `toml:"name"`
	Parent string `toml:"parent"`
	// Location is latitude and longitude.
	Location []float64 `toml:"location"`
	// SAME and UGC are the codes by which CAP alerts may name the zone's county or forecast zone.
	SAME []string `toml:"same"`
	UGC  []string `toml:"ugc"`
}

// Alerts is the [alerts] section.
type Alerts struct {
	ExpireAfter   Duration `toml:"expire_after"`
	FollowUpAfter Duration `toml:"follow_up_after"`
}

// Alarms is the [alarms] section.
type Alarms struct {
	// Notify holds the ids of those who are texted and emailed each alarm.
	Notify []string `toml:"notify"`
}
