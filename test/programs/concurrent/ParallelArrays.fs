// F#'s parallel arrays and asyncs, with their results in order and their failures.
let numbers = Array.Parallel.init 5000 (fun i -> int64 i * 7L % 1001L)
printfn "%d" (numbers |> Array.Parallel.mapi (fun i n -> int64 i * n) |> Array.sum)
printfn "%A" (numbers |> Array.Parallel.choose (fun n -> if n = 994L then Some(string n) else None) |> Array.length)
printfn "%A" (numbers |> Array.Parallel.collect (fun n -> [| n; -n; 1L |]) |> Array.sum)
printfn "%A" (numbers |> Array.Parallel.partition (fun n -> n % 2L = 0L) |> fun (even, odd) -> even.Length, odd.Length)
printfn "%A" (numbers |> Array.Parallel.tryFindIndex (fun n -> n = 994L))

let square n = async { return n * n }
printfn "%A" ([ 1..20 ] |> List.map square |> Async.Parallel |> Async.RunSynchronously)
printfn "%A" (Async.Parallel([ 1..20 ] |> List.map square, 2) |> Async.RunSynchronously |> Array.sum)

let failing n = async { return if n = 13 then failwith "thirteen" else n }
match [ 1..20 ] |> List.map failing |> Async.Parallel |> Async.Catch |> Async.RunSynchronously with
| Choice1Of2 _ -> printfn "no failure"
| Choice2Of2 error -> printfn "%s" error.Message
