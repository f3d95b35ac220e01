// xUnit v3 makes a test project an executable, which finds its tests and runs their classes in parallel.
using Xunit;

var text = new StringWriter();
var console = Console.Out;
Console.SetOut(text);
int exitCode = await Xunit.Runner.InProc.SystemConsole.ConsoleRunner.Run(["-noColor", "-noLogo"]);
Console.SetOut(console);
Console.WriteLine($"{exitCode} {System.Text.RegularExpressions.Regex.Match(text.ToString(), @"Total: .*Not Run: \d+")}");
Console.WriteLine(text.ToString().Contains("Strings.Fails [FAIL]"));

public class Numbers
{
    [Theory, InlineData(1, 1), InlineData(3, 9), InlineData(-4, 16)]
    public void Squares(int n, int square) => Assert.Equal(square, n * n);

    [Fact]
    public async Task Awaits() => Assert.Equal(55, (await Task.WhenAll(Enumerable.Range(1, 10).Select(n => Task.Run(() => n)))).Sum());
}

public class Strings
{
    [Fact] public void Fails() => Assert.Equal("tea", "coffee");
    [Fact(Skip = "on purpose")] public void Skipped() { }
    [Fact] public void Throws() => Assert.Throws<FormatException>(() => int.Parse("x"));
}
