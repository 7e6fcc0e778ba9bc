package directory

import "github.com/tocsin/tocsin/notify"

// AddDevice lets the model count devices on channels that are not in the table.
func (c *LanguageCount) AddDevice(channel notify.Kind) { c.devices.add(channel, 1) }
