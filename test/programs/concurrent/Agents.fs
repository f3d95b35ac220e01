// F# agents and parallel asyncs, which pass immutable lists and maps to each other.
module Agents

type Message =
    | Add of string list
    | Fetch of AsyncReplyChannel<Map<int, Set<string>>>

let index =
    MailboxProcessor.Start(fun inbox ->
        let rec serve byLength =
            async {
                match! inbox.Receive() with
                | Add words ->
                    let add map (word: string) =
                        Map.change word.Length (Option.defaultValue Set.empty >> Set.add word >> Some) map

                    return! serve (List.fold add byLength words)
                | Fetch reply ->
                    reply.Reply byLength
                    return! serve byLength
            }

        serve Map.empty)

[<EntryPoint>]
let main _ =
    let powers seed =
        async {
            let words = [ for power in 1..6 -> string (pown seed power) ]
            index.Post(Add words)
            return List.sumBy String.length words
        }

    [ 2..9 ] |> List.map powers |> Async.Parallel |> Async.RunSynchronously |> printfn "%A"

    for KeyValue(length, words) in index.PostAndReply Fetch do
        printfn "%d: %s" length (String.concat " " words)

    0
