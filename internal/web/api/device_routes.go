package api

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/notify/push"
)

// DeviceRequest is a browser's push subscription, as the browser serializes it.
type DeviceRequest struct {
	Endpoint       string                `json:"endpoint" doc:"At a browser's push service, or at one of push.origins"`
	Keys           push.SubscriptionKeys `json:"keys"`
	ExpirationTime *float64              `json:"expirationTime,omitempty" nullable:"true" doc:"Ignored"`
	Name           string                `json:"name,omitempty" doc:"What to call the device, in up to 60 characters"`
}

// DeviceList is a person's devices, oldest first.
type DeviceList struct {
	Devices []staffview.PushDevice `json:"devices"`
}

// PushKey is the site's VAPID public key.
type PushKey struct {
	PublicKey string `json:"public_key" doc:"The applicationServerKey to subscribe with, in base64url"`
}

type addDeviceInput struct {
	PathID
	Body DeviceRequest
}

type deviceInput struct {
	PathID
	Device string `path:"device" maxLength:"255"`
}

// DeviceRoutes serves the devices that get push notifications.
func DeviceRoutes(service *subscriptions.Service) Routes {
	return func(s *server) {
		handle(s, endpoint{"getPushKey", "GET /push/key", "See the key that a browser subscribes with", 0},
			func(_ context.Context, by auth.Actor, _ *struct{}) (PushKey, error) {
				return PushKey{service.PublicKey()}, by.May(auth.Read.AtOwnSite())
			})
		handle(s, endpoint{"addDevice", "POST /people/{id}/devices", "Send a person's pushes to a device", http.StatusCreated},
			func(ctx context.Context, by auth.Actor, in *addDeviceInput) (staffview.PushDevice, error) {
				subscription := push.Subscription{Endpoint: in.Body.Endpoint, Keys: in.Body.Keys}
				request := subscriptions.Registration{ContactID: in.ID, Subscription: subscription, Name: in.Body.Name}
				device, err := service.Add(ctx, by, request)
				return staffview.PushDevice(device), err
			})
		handle(s, endpoint{"listDevices", "GET /people/{id}/devices", "List a person's devices", 0},
			func(_ context.Context, by auth.Actor, in *PathID) (DeviceList, error) {
				devices, err := service.List(by, in.ID)
				return DeviceList{staffview.PushDevices(devices)}, err
			})
		handle(s, endpoint{"removeDevice", "DELETE /people/{id}/devices/{device}", "Remove a device, and list the rest", 0},
			func(ctx context.Context, by auth.Actor, in *deviceInput) (DeviceList, error) {
				if err := service.Revoke(ctx, by, in.ID, in.Device); err != nil {
					return DeviceList{}, err
				}
				devices, err := service.List(by, in.ID)
				return DeviceList{staffview.PushDevices(devices)}, err
			})
	}
}
