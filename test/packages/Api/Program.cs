// A minimal API in the Generic Host. A hosted service is its client, and one handler calls the server that it runs in.
using System.Net.Http.Json;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Hosting.Server.Features;

var builder = WebApplication.CreateSlimBuilder(["--urls", "http://127.0.0.1:0", "--Greeting", "hello"]);
builder.Logging.ClearProviders();
builder.Services.AddSingleton(services => new Lazy<HttpClient>(() => new(new SocketsHttpHandler { UseProxy = false })
{
    BaseAddress = new(services.GetRequiredService<IServer>().Features.Get<IServerAddressesFeature>().Addresses.Single()),
}));
builder.Services.AddHostedService<Customer>();

var app = builder.Build();
app.MapGet("/square/{n:int}", (int n) => n * n);
app.MapPost("/orders", (Order order, IConfiguration settings) => Results.Created("/orders/1", order with { Item = $"{settings["Greeting"]} {order.Item}" }));
app.MapGet("/sum/{count:int}", async (int count, Lazy<HttpClient> client) =>
{
    var squares = Enumerable.Range(1, count).Select(n => Task.Run(() => client.Value.GetFromJsonAsync<int>($"/square/{n}")));
    return (await Task.WhenAll(squares)).Sum();
});
app.Run();
Console.WriteLine("stopped");

record Order(string Item, int Count);

class Customer(Lazy<HttpClient> client, IHostApplicationLifetime lifetime) : BackgroundService
{
    protected override async Task ExecuteAsync(CancellationToken stopping)
    {
        var started = new TaskCompletionSource();
        lifetime.ApplicationStarted.Register(started.SetResult);
        await started.Task;
        try
        {
            Console.WriteLine(await client.Value.GetStringAsync("/sum/6"));
            var created = await client.Value.PostAsJsonAsync("/orders", new Order("tea", 2));
            Console.WriteLine($"{created.StatusCode} {await created.Content.ReadAsStringAsync()}");
            Console.WriteLine((await client.Value.GetAsync("/square/x")).StatusCode);
        }
        catch (Exception error) { Console.WriteLine(error); Environment.ExitCode = 1; }
        lifetime.StopApplication();
    }
}
