"""A scheduler of your own. From this folder: mmwave-gym eval --policies my_heuristic:fastest_first tree-greedy"""

import mmwave_agents
from mmwave_gym import Schedule


def fastest_first(cell, demand):
    """In each pairing, add every link that fits among the fastest on offer."""
    holders, pairings = {0}, []
    while offers := [
        (tx, rx) for tx in holders for rx in range(cell.num_nodes) if rx not in holders and cell.rates[tx, rx]
    ]:
        fastest, links = max(cell.rates[link] for link in offers), []
        for link in offers:
            if cell.rates[link] == fastest and cell.allows([*links, link]):
                links.append(link)
        pairings.append(links)
        holders |= {rx for _, rx in links}
    return Schedule.from_links(cell, demand, pairings)


if __name__ == "__main__":
    print(mmwave_agents.evaluate([fastest_first, "pcds", "tree-greedy", "optimal"], episodes=100))
