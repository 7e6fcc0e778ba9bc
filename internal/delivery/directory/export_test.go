package directory

import "github.com/tocsin/tocsin/contacts"

// AddDevices lets the model count devices on channels that are not in the table.
func (c *LanguageCount) AddDevices(devices []contacts.Device) { c.devices.addPerson(devices, 1) }
